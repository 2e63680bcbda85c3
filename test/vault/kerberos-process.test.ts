import { describe, expect, test } from 'vitest';
import { startNode } from '../mocket/helpers.js';
import { hasKerberos, useKdc } from './kdc.js';

const run = (script) => startNode(['--input-type=module', '--eval', script]).ended;
const quietExit = (stdout) => ({ code: 0, stdout, stderr: '' });

test('without the library, only kerberos fails, and it says what to install', async () => {
  const { stdout } = await run(`
    process.env.MOCKETS_GSSAPI_LIBRARY = '/nonexistent/libgssapi_krb5.so.2';
    await import('mockets');
    const vault = new (await import('mockets/vault')).Vault();
    const psk = { mechanism: 'psk', securityName: 'alpha', authData: new Uint8Array(32) };
    console.log((await vault.acquireCredentials(psk)).status);
    await vault.acquireCredentials({ mechanism: 'kerberos' }).catch((e) => console.log(e.code, e.message));`);
  expect(stdout).toMatch(
    /^success\nERR_MOCKET_UNSUPPORTED .*nonexistent.* Install libgssapi-krb5-2/,
  );
});

test.skipIf(process.platform !== 'linux')('no Kerberos library is loaded unasked', async () => {
  const result = await run(`
    import 'mockets';
    import { Vault } from 'mockets/vault';
    import { readFileSync } from 'node:fs';
    new Vault().getSupportedMechs();
    const maps = readFileSync('/proc/self/maps', 'utf8');
    console.log(maps.includes('mockets.node'), /libgssapi|libkrb5/.test(maps));`);
  expect(result).toEqual(quietExit('true false\n'));
});

describe.skipIf(!hasKerberos)('while a call waits for the KDC', () => {
  const kdc = useKdc();

  /** The program reaches the KDC through a proxy on its own JavaScript thread. */
  async function runWithProxy(body) {
    const keytab = JSON.stringify(await kdc.keytab('alpha'));
    const request = `async (vault) => new vault.Vault().initSecurityContext({
      credentials: await vault.loadCredentials({ keytab: ${keytab} }),
      targetName: 'alpha',
      signal: globalThis.signal,
    })`;
    return run(`
      import { once } from 'node:events';
      import { readFileSync, writeFileSync } from 'node:fs';
      import { connect, createServer } from 'node:net';
      import { Worker } from 'node:worker_threads';
      import * as vault from 'mockets/vault';
      const proxy = createServer((socket) => socket.pipe(connect(${kdc.port}, '127.0.0.1')).pipe(socket));
      await once(proxy.listen(0, '127.0.0.1'), 'listening');
      const config = readFileSync(process.env.KRB5_CONFIG, 'utf8');
      process.env.KRB5_CONFIG = ${JSON.stringify(kdc.path('krb5.conf'))};
      writeFileSync(process.env.KRB5_CONFIG, config.replace(':${kdc.port}', ':' + proxy.address().port));
      const keytab = ${keytab};
      const request = ${request};
      const asked = once(proxy, 'connection');
      ${body}
      proxy.close();`);
  }

  test('JavaScript runs on', async () => {
    const result = await runWithProxy(`
      const [{ status }] = await Promise.all([request(vault), asked]);
      console.log(status);`);
    expect(result).toEqual(quietExit('continue\n'));
  });

  test('it can be aborted', async () => {
    const result = await runWithProxy(`
      const controller = new AbortController();
      globalThis.signal = controller.signal;
      asked.then(() => controller.abort('enough'));
      await request(vault).catch(console.log);`);
    expect(result).toEqual(quietExit('enough\n'));
  });

  test('one that was aborted while it waited its turn asks the KDC nothing', async () => {
    const result = await runWithProxy(`
      let heard = '';
      proxy.on('connection', (socket) => socket.on('data', (bytes) => { heard += bytes; }));
      const credentials = await vault.loadCredentials({ keytab });
      const init = (targetName, signal) =>
        new vault.Vault().initSecurityContext({ credentials, targetName, signal }).catch(() => {});
      const controller = new AbortController();
      const calls = [init('first'), init('second', controller.signal), init('third')];
      controller.abort();
      await Promise.all(calls);
      console.log(['first', 'second', 'third'].filter((name) => heard.includes(name)).join());`);
    expect(result).toEqual(quietExit('first,third\n'));
  });

  test('its worker can be terminated', async () => {
    const result = await runWithProxy(`
      const entry = JSON.stringify(import.meta.resolve('mockets/vault'));
      const worker = new Worker('import(' + entry + ').then(' + request + ')', { eval: true, execArgv: [] });
      await asked;
      await worker.terminate();
      console.log((await request(vault)).status);`);
    expect(result).toEqual(quietExit('continue\n'));
  });
});
