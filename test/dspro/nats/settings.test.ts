import { execFileSync } from 'node:child_process';
import { parseConfig } from 'mockets/dspro';
import { describe, expect, test } from 'vitest';
import { temporaryFiles } from '../../config/files.js';
import { startNode, until } from '../../mocket/helpers.js';
import { configOf } from '../fixtures.js';
import { alert } from '../nodes/simulation.js';
import { hasNats, startHub, startServer } from './backbone.js';

const warningOf = (node) => until(() => node.heard.warning[0]);

async function expectJoined(server, nats) {
  const [a, b] = [await startHub(server, 'a', { nats }), await startHub(server, 'b', { nats })];
  const id = await a.addMessage(alert('in'));
  await until(() => b.getMetadata(id));
  expect(String(await b.getData(id))).toBe('in');
}

test('the keys are read, and files are found beside the configuration', () => {
  const path = temporaryFiles({ 'hub.creds': '' });
  const lines = ['enable=true', 'servers=tls://one:4222,[::1]:4223', 'credsFile=hub.creds'];
  const source = lines.map((line) => `aci.dspro.adaptor.nats.${line}`).join('\n');
  expect(parseConfig(source, { file: path('hub.properties') })).toMatchObject({
    nats: { servers: ['tls://one:4222', '[::1]:4223'], credsFile: path('hub.creds') },
    mockets: { enabled: true },
    warnings: [],
  });
  expect(() => configOf('adaptor.nats.servers=nats://me@host')).toThrow('without a user');
  expect(configOf('adaptor.nats.user=me').warnings[0]).toContain('the nats adaptor is off');
});

test('without the client, only a node with the adaptor on fails, and says what to install', async () => {
  const hook = `export const resolve = (name, context, next) =>
    next(name.startsWith('@nats-io/') ? 'not-installed' : name, context)`;
  const program = `
    (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { DSPro } = await import('mockets/dspro');
    const mockets = { enabled: false };
    await (await DSPro.start({ mockets })).close();
    const nats = { enabled: true, servers: ['127.0.0.1:1'] };
    await DSPro.start({ mockets, nats }).catch((error) => console.log(error.message));`;
  const { stdout } = await startNode(['--input-type=module', '-e', program]).ended;
  expect(stdout).toContain('npm install @nats-io/transport-node@3.3 @nats-io/jetstream@3.3');
});

describe.skipIf(!hasNats)('a server', () => {
  test.each([
    ['a password', ['--user', 'hub', '--pass', 'right'], 'passwordFile', { user: 'hub' }],
    ['a token', ['--auth', 'right'], 'tokenFile', {}],
  ])('that wants %s lets in only hubs that have it', async (_, flags, member, more) => {
    const path = temporaryFiles({ right: '\ufeffright\r\n \r\n', wrong: 'wrong\n', empty: '' });
    const server = await startServer(...flags);
    const hubWith = (file) => startHub(server, 'x', { nats: { ...more, [member]: path(file) } });
    await expectJoined(server, { ...more, [member]: path('right') });
    expect(await warningOf(await hubWith('wrong'))).toMatch(/authorization/i);
    await expect(hubWith('absent')).rejects.toThrow(`config.nats.${member} cannot be read`);
    await expect(hubWith('empty')).rejects.toThrow('is empty');
  });

  test('with TLS is used only if its certificate is trusted', async () => {
    const path = temporaryFiles({});
    const [cert, key] = [path('cert.pem'), path('key.pem')];
    const words =
      'req -x509 -newkey ed25519 -nodes -subj /CN=nats -addext subjectAltName=IP:127.0.0.1,DNS:localhost';
    execFileSync('openssl', [...words.split(' '), '-keyout', key, '-out', cert], { stdio: 'pipe' });
    const server = await startServer('--tls', '--tlscert', cert, '--tlskey', key);
    await expectJoined(server, { caFile: cert });
    expect(await warningOf(await startHub(server, 'x'))).toMatch(/certificate/);
  });

  test('without TLS is refused when its URL asks for it', async () => {
    const { url } = await startServer();
    const hub = await startHub({ url: url.replace('nats:', 'tls:') }, 'a');
    expect(await warningOf(hub)).toMatch(/keeps trying: .*tls/i);
  });

  test('with too low a payload limit is refused', async () => {
    const server = await startServer('-c', temporaryFiles({ conf: 'max_payload: 65536' })('conf'));
    expect(await warningOf(await startHub(server, 'a'))).toContain('max_payload is 65536');
  });
});
