// A real MIT KDC on loopback, with a realm of its own in a temporary folder.
//
//   describe.skipIf(!hasKerberos)('...', () => {
//     const kdc = useKdc();
//     test('...', async () => loadCredentials({ keytab: await kdc.keytab('alpha') }));
//   });

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, assert, beforeAll, vi } from 'vitest';
import { isMet } from '../dspro/prerequisite.js';

export const REALM = 'MOCKETS.TEST';
const HOUR = 3600;

const FOLDERS = [...process.env.PATH.split(delimiter), '/usr/sbin'];
const find = (tool) => FOLDERS.map((folder) => join(folder, tool)).find(existsSync);
const TOOLS = ['krb5kdc', 'kdb5_util', 'kadmin.local', 'kinit', 'gss-client'];

export const hasKerberos = isMet(
  'The Kerberos tests need krb5-kdc, krb5-admin-server, krb5-user and krb5-gss-samples.',
  () => {
    for (const tool of TOOLS) assert(find(tool), `${tool} is missing`);
  },
);

/** Starts a KDC for the tests of this block, and points this process and its children at it. */
export function useKdc() {
  const kdc = new Kdc();
  beforeAll(() => kdc.start(), 60_000);
  afterAll(() => kdc.stop());
  return kdc;
}

class Kdc {
  port: number;
  #folder: string;
  #servers = [];
  #keytabs = new Map();
  #admin = Promise.resolve();
  #files = 0;

  async start() {
    this.#folder = mkdtempSync(join(tmpdir(), 'mockets-kdc-'));
    for (const [name, value] of Object.entries({
      KRB5_CONFIG: this.configFor(1),
      KRB5_KDC_PROFILE: this.#profileFor(1),
      KRB5CCNAME: this.path('default.ccache'),
      KRB5_KTNAME: this.path('default.keytab'),
      KRB5_CLIENT_KTNAME: this.path('default-client.keytab'),
      KRB5RCACHEDIR: this.#folder,
    })) {
      vi.stubEnv(name, value);
    }
    await this.run('kdb5_util', ['create', '-s', '-r', REALM, '-P', 'a test realm']);
    this.port = await this.#serve([]);
    vi.stubEnv('KRB5_CONFIG', this.configFor(this.port));
  }

  async stop() {
    for (const server of this.#servers) server.child.kill();
    await Promise.all(this.#servers.map(({ ended }) => ended));
    vi.unstubAllEnvs();
    rmSync(this.#folder, { recursive: true });
  }

  /** A new path in the KDC's folder. */
  path(name) {
    return join(this.#folder, `${this.#files++}-${name}`);
  }

  run(tool, args, env = {}) {
    return promisify(execFile)(find(tool), args, { env: { ...process.env, ...env } });
  }

  /** The path of a principal's keytab. The first call for a name adds it to the realm. */
  async keytab(name) {
    if (!this.#keytabs.has(name)) this.#keytabs.set(name, this.#addPrincipal(name));
    return this.#keytabs.get(name);
  }

  /** The path of a new ticket cache, filled by `kinit` with these options. */
  async ticketCache(name, options = [], env = {}) {
    const cache = this.path('ccache');
    const keytab = await this.keytab(name);
    await this.run('kinit', ['-k', '-t', keytab, '-c', cache, ...options, name], env);
    return cache;
  }

  /**
   * A cache with a ticket for `service` that ended an hour ago, from a second KDC whose clock is two
   * hours slow. With `disguised`, the client's copy of the end time is a day later, so that the
   * client sends the ticket and only the server can tell.
   */
  async expiredTicketCache(name, service, { disguised = false } = {}) {
    await Promise.all([this.keytab(name), this.keytab(service)]);
    const port = await this.#serve(['-T', `${-2 * HOUR}`]);
    const env = { KRB5_CONFIG: this.configFor(port, `clockskew = ${3 * HOUR}`) };
    const cache = await this.ticketCache(name, ['-S', service], env);
    if (disguised) writeFileSync(cache, withLaterEnd(readFileSync(cache)));
    return cache;
  }

  /** The path of a krb5.conf that finds the realm at this port, and never asks DNS. */
  configFor(port, setting = '') {
    return this.#write(
      'krb5.conf',
      `[libdefaults]
        default_realm = ${REALM}
        dns_lookup_kdc = false
        dns_lookup_realm = false
        dns_uri_lookup = false
        dns_canonicalize_hostname = false
        rdns = false
        kdc_timesync = 0
        udp_preference_limit = 1
        ${setting}
      [realms]
        ${REALM} = {
          kdc = 127.0.0.1:${port}
        }`,
    );
  }

  #profileFor(port) {
    return this.#write(
      'kdc.conf',
      `[kdcdefaults]
        kdc_listen = 127.0.0.1:${port}
        kdc_tcp_listen = 127.0.0.1:${port}
      [realms]
        ${REALM} = {
          database_name = ${join(this.#folder, 'database')}
          key_stash_file = ${join(this.#folder, 'stash')}
          max_life = 1h
        }
      [logging]
        default = STDERR`,
    );
  }

  #write(name, text) {
    const file = this.path(name);
    writeFileSync(file, `${text.replace(/^ +/gm, '')}\n`);
    return file;
  }

  /** One at a time, since the database takes one writer. */
  #addPrincipal(name) {
    const keytab = this.path('keytab');
    this.#admin = this.#admin.then(async () => {
      await this.run('kadmin.local', ['-p', 'admin', 'addprinc', '-randkey', name]);
      await this.run('kadmin.local', ['-p', 'admin', 'ktadd', '-k', keytab, name]);
    });
    return this.#admin.then(() => keytab);
  }

  /** A KDC cannot pick its own port, and a free one may be taken before it starts. */
  async #serve(args, tries = 5) {
    const port = await freePort();
    const env = { ...process.env, KRB5_KDC_PROFILE: this.#profileFor(port) };
    const child = spawn(find('krb5kdc'), ['-n', ...args], {
      env,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    const ended = once(child, 'close');
    this.#servers.push({ child, ended });
    let log = '';
    const started = new Promise((resolve) => {
      child.stderr.on('data', (text) => {
        log += text;
        if (log.includes('commencing operation')) resolve(true);
      });
    });
    if ((await Promise.race([started, ended])) === true) return port;
    if (tries === 1) throw new Error(`the KDC did not start:\n${log}`);
    return this.#serve(args, tries - 1);
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A cache holds a ticket's times of issue, start and end in a row, as seconds in 32 bits. */
function withLaterEnd(cache) {
  const issued = Date.now() / 1000 - 2 * HOUR;
  for (let at = 0; at + 12 <= cache.length; at++) {
    const [start, end] = [cache.readUint32BE(at), cache.readUint32BE(at + 8)];
    if (Math.abs(start - issued) > HOUR / 2 || end !== start + HOUR) continue;
    cache.writeUint32BE(end + 24 * HOUR, at + 8);
    return cache;
  }
  throw new Error('the cache has no ticket that ended an hour ago');
}
