import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { DSPro, defineConfig, loadConfig } from 'mockets/dspro';
import { generateEd25519Key, generatePskKey, loadCredentials, writeKeyFile } from 'mockets/vault';
import { describe, expect, onTestFinished, test } from 'vitest';
import { configuredAdaptors } from '../../../dist/dspro/adaptors/configured.js';
import { temporaryFiles } from '../../config/files.js';
import { HOST, startNode, until } from '../../mocket/helpers.js';
import { hasKerberos, REALM, useKdc } from '../../vault/kdc.js';
import { properties } from '../fixtures.js';
import { alert } from './simulation.js';
import { startRecorded } from './start.js';

async function start(
  adaptor,
  nodeId,
  { peers = [], port = 0, interfaces = [HOST], ...config } = {},
  options = {},
) {
  const settings = { [adaptor]: { enabled: true, port, interfaces, peers, ...config[adaptor] } };
  const node = await startRecorded({ nodeId, ...config, ...settings }, options);
  return Object.assign(node, {
    warnings: node.heard.warning,
    at: { host: HOST, port: node.addresses[adaptor][0].port },
  });
}

const warns = (node, words) =>
  until(() => node.warnings.some((warning) => warning.includes(words)));

async function expectExchange(a, b, data = randomBytes(1000)) {
  const heard = once(b, 'metadata');
  await a.addMessage(alert('x', { data }));
  const [{ dataId }] = await heard;
  expect((await b.getData(dataId)).equals(data)).toBe(true);
}

/** Key files by name, with one trust file for all the ed25519 ones. */
async function keys() {
  const pairs = ['a', 'b'].map((name) => generateEd25519Key(name));
  const at = temporaryFiles({ trust: pairs.map(({ trustLine }) => `${trustLine}\n`).join('') });
  const texts = {
    a: pairs[0].privateKey,
    b: pairs[1].privateKey,
    ours: generatePskKey(),
    theirs: generatePskKey(),
  };
  for (const [name, text] of Object.entries(texts)) await writeKeyFile(at(name), text);
  return (name) => ({
    credentials: { keyFile: at(name), ...(name.length === 1 && { trustFile: at('trust') }) },
  });
}

describe.each(['mockets', 'tcp'])('over %s', (adaptor) => {
  test('nodes exchange large data both ways, and link again when one comes back', async () => {
    const a = await start(adaptor, 'a');
    const b = await start(adaptor, 'b', { peers: [a.at] });
    await expectExchange(a, b, randomBytes(3_000_000));
    await expectExchange(b, a);
    expect(b.getStatus().links).toMatchObject([{ adaptor, address: `${HOST}:${a.at.port}` }]);
    expect(b.getStatus().links[0].receivedBytes).toBeGreaterThan(3_000_000);

    await Promise.all([once(b, 'deadPeer'), a.close()]);
    await expectExchange(await start(adaptor, 'a2', { port: a.at.port }), b);
  });

  test('a port that is taken is an error', async () => {
    const a = await start(adaptor, 'a');
    await expect(start(adaptor, 'b', { port: a.at.port })).rejects.toMatchObject({
      code: 'ERR_MOCKET_BIND',
    });
  });

  test('a node that is open to the network without credentials warns', async () => {
    const [open, local] = [
      await start(adaptor, 'a', { interfaces: [] }),
      await start(adaptor, 'b'),
    ];
    await warns(open, 'open to the network without credentials');
    expect(local.warnings).toEqual([]);
  });

  test('a shared key lets in those who have it, and nobody else', async () => {
    const using = await keys();
    const a = await start(adaptor, 'a', using('ours'));
    const outsiders = [
      await start(adaptor, 'x', { ...using('theirs'), peers: [a.at] }),
      await start(adaptor, 'y', { peers: [a.at] }),
    ];
    const joined = [];
    a.on('newPeer', ({ nodeId }) => joined.push(nodeId));
    await expectExchange(a, await start(adaptor, 'b', { ...using('ours'), peers: [a.at] }));
    for (const outsider of outsiders) await until(() => outsider.warnings.length > 0);
    expect([joined, ...outsiders.map((node) => node.getStatus().store.messages)]).toEqual([
      ['b'],
      0,
      0,
    ]);
  });

  test('a signing key gives a node its id, and a dialler can insist on a name', async () => {
    const using = await keys();
    const credentials = await loadCredentials(using('a').credentials);
    await expect(start(adaptor, 'b', {}, { credentials })).rejects.toThrow('prove the name a');
    const a = await start(adaptor, undefined, using('a'));
    const b = await start(adaptor, 'b', { ...using('b'), peers: [{ ...a.at, targetName: 'c' }] });
    await warns(b, 'keeps trying');
    expect(b.getPeerList()).toEqual([]);
    a.addPeer({ ...b.at, targetName: 'b' });
    await expectExchange(a, b);
    expect(b.getPeerList()).toEqual(['a']);
  });

  test('a name is let in only if it is allowed, and is never taken on trust', async () => {
    const using = await keys();
    const allowing = (key) => ({ credentials: { ...using(key).credentials, allow: ['c'] } });
    await expect(start(adaptor, 'a', allowing('ours'))).rejects.toThrow('prove names');
    const a = await start(adaptor, 'a', allowing('a'));
    await start(adaptor, 'b', { ...using('b'), peers: [a.at] });
    await warns(a, 'not among those allowed');
    const plain = await start(adaptor, 'x', { peers: [{ ...a.at, targetName: 'a' }] });
    await warns(plain, 'targetName needs credentials');
    expect(a.getPeerList()).toEqual([]);
  });

  test('a peer that greets under another name than it has proved is refused', async () => {
    const using = await keys();
    const a = await start(adaptor, 'a', using('a'));
    const settings = defineConfig({
      [adaptor]: { enabled: true, port: 0, interfaces: [HOST], peers: [a.at] },
    });
    const adaptors = await configuredAdaptors(
      settings,
      await loadCredentials(using('b').credentials),
      () => {},
    );
    const impostor = await DSPro.start({ nodeId: 'hq', mockets: { enabled: false } }, { adaptors });
    onTestFinished(() => impostor.on('warning', () => {}).close());
    await warns(a, `refused "hq" over ${adaptor}: its credentials are those of "b"`);
    expect(a.getPeerList()).toEqual([]);
  });
});

describe.skipIf(!hasKerberos)('Kerberos', () => {
  const kdc = useKdc();

  test.each(['mockets', 'tcp'])('names the nodes over %s', async (adaptor) => {
    const startAs = async (name, peers = []) =>
      start(adaptor, undefined, { credentials: { keytab: await kdc.keytab(name) }, peers });
    const hq = await startAs(`dspro/${adaptor}`);
    const field = await startAs(`field-${adaptor}`, [{ ...hq.at, targetName: hq.nodeId }]);
    await expectExchange(hq, field);
    expect(hq.getPeerList()).toEqual([`field-${adaptor}@${REALM}`]);
  });
});

test('with credentials, nothing crosses TCP in clear', async () => {
  const using = await keys();
  const a = await start('tcp', 'a', { ...using('ours'), sessionKey: 'a plain label' });
  const seen = [];
  const tap = createServer((client) => {
    const server = connect(a.at.port, HOST);
    for (const socket of [client, server])
      socket.on('data', (data) => seen.push(data)).on('error', () => {});
    client.pipe(server).pipe(client);
  });
  await once(tap.listen(0, HOST), 'listening');
  onTestFinished(() => void tap.close());
  const b = await start('tcp', 'b', {
    ...using('ours'),
    sessionKey: 'a plain label',
    peers: [{ host: HOST, port: tap.address().port }],
  });
  await expectExchange(a, b, Buffer.from('a plain secret'));
  expect(Buffer.concat(seen).includes('a plain')).toBe(false);
});

test('a TCP client that speaks something else is cut off', async () => {
  const a = await start('tcp', 'a');
  await once(
    connect(a.at.port, HOST)
      .on('error', () => {})
      .resume()
      .end('GET / HTTP/1.1\r\n\r\n'),
    'close',
  );
  await expectExchange(a, await start('tcp', 'b', { peers: [a.at] }));
});

test('of two links to one node, the Mockets one stays', async () => {
  const tcp = { enabled: true, port: 0, interfaces: [HOST] };
  const [a, b] = [await start('mockets', 'a', { tcp }), await start('mockets', 'b', { tcp })];
  a.addPeer({ ...b.addresses.tcp[0], adaptor: 'tcp' });
  await once(a, 'newPeer');
  b.addPeer(a.at);
  await until(() => [a, b].every((node) => node.getStatus().links[0]?.adaptor === 'mockets'));
  await expectExchange(a, b);
});

test('a properties file names the key files, the peers’ names and mockets.conf', async () => {
  const lines = [
    'credentials.keyFile=key',
    'mockets.conf=m.conf',
    'adaptor.mockets.peer.addr=dspro/hq@REALM@[::1]:70',
  ];
  const at = temporaryFiles({ n: properties(...lines), 'm.conf': 'Colour=red\n' });
  const { credentials, mockets } = await loadConfig(at('n'));
  expect([credentials, mockets.peers]).toEqual([
    { keyFile: at('key'), allow: [] },
    [{ host: '::1', port: 70, targetName: 'dspro/hq@REALM' }],
  ]);
  await warns(
    await start('mockets', 'a', { mockets: { configFile: mockets.configFile } }),
    'Colour',
  );
});

test('without better-sqlite3, ranking works and a node says what to install', async () => {
  const hook = `export const resolve = (name, context, next) => next(name === 'better-sqlite3' ? 'absent' : name, context);`;
  const script = `
    (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { DSPro, NodeContext, rank } = await import('mockets/dspro');
    console.log(rank({ importance: 5 }, new NodeContext('a')).matched);
    await DSPro.start({ mockets: { enabled: false } }).catch((error) => console.log(error.message));`;
  const { stdout } = await startNode(['--input-type=module', '--eval', script]).ended;
  const version = process.versions.node.startsWith('20.') ? 12 : 13;
  expect(stdout).toMatch(new RegExp(`^true\n.*npm install better-sqlite3@${version}"`));
});

test('on Node 20 a node refuses the better-sqlite3 that would crash it', async () => {
  const script = `
    Object.defineProperty(process.versions, 'node', { value: '20.19.0' });
    require('better-sqlite3/package.json').version = '13.0.0';
    import('mockets/dspro')
      .then(({ DSPro }) => DSPro.start({ mockets: { enabled: false } }))
      .catch((error) => console.log(error.message, error.cause.message));`;
  const { stdout } = await startNode(['--input-type=commonjs', '--eval', script]).ended;
  expect(stdout).toMatch(/npm install better-sqlite3@12.*13\.0\.0 does not run on Node 20/);
});
