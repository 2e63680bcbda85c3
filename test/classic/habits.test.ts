// Our engine against the baseline with the habits of a running original.

import { spawnSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { Chunk, isHandshake } from '../../bench/baseline/src/codec.js';
import * as baseline from '../../bench/baseline/src/index.js';
import { startRelay } from '../baseline/relay.js';
import { kinds } from '../baseline/scripted.js';
import {
  accept,
  closeOf,
  dial,
  HOST,
  listen,
  pattern,
  receiveTexts,
  tap,
  until,
} from '../mocket/helpers.js';

const ORIGINAL = { habits: true, singlePort: true };

function checked(theirs) {
  onTestFinished(() => {
    theirs.destroy();
    expect(kinds(theirs)).toEqual([]);
  });
  return theirs;
}

/** We are the client. `via` gives a port that leads to theirs. */
async function meet(via = (port) => port) {
  const server = await baseline.listen(0, HOST, ORIGINAL);
  onTestFinished(() => server.close());
  const [ours, theirs] = await Promise.all([dial(await via(server.port)), server.accept()]);
  const received = [];
  checked(theirs).on('message', (data) => received.push(data));
  return { ours, theirs, received };
}

const relayed = (link) => async (port) => {
  const relay = await startRelay(port, link);
  onTestFinished(() => relay.close());
  return relay.port;
};

test('what is queued when an original closes still reaches it', async () => {
  let isClosing = false;
  // No data passes until its Shutdown has, so all of it must go on five acknowledgements.
  const drop = ({ main }) => {
    isClosing ||= main === Chunk.Shutdown;
    return main === Chunk.Data && !isClosing;
  };
  const { ours, theirs, received } = await meet(relayed({ drop }));
  await ours.send(true, true, pattern(200_000));
  const [error] = await Promise.all([closeOf(ours), theirs.close()]);
  expect([error, received[0]?.equals(pattern(200_000))]).toEqual([undefined, true]);
});

test('a two-way client that is killed comes back on the same port', async () => {
  const { server, port } = await listen();
  const start = (localPort) =>
    baseline.connect(HOST, port, { ...ORIGINAL, handshake: 'two-way', localPort });
  const [first, old] = await Promise.all([start(0), accept(server)]);
  first.destroy();
  const ending = closeOf(old);
  const second = checked(await start(old.getRemotePort()));
  await second.getSender(true, true).send('again');
  expect(String(await (await accept(server)).receive())).toBe('again');
  expect(await ending).toMatchObject({ code: 'ERR_MOCKET_RESET' });
});

test('a client whose CookieAcks are lost is sent nothing else meanwhile', async () => {
  const { port } = await listen();
  const seen = { echoes: 0, others: 0 };
  const drop = ({ main }) => {
    if (main === Chunk.CookieEcho) seen.echoes++;
    if (!isHandshake(main) && seen.echoes <= 3) seen.others++;
    return main === Chunk.CookieAck && seen.echoes <= 3;
  };
  checked(await baseline.connect(HOST, await relayed({ drop })(port), ORIGINAL));
  // Two may leave before the first repeat shows that the client is still dialling.
  expect(seen.others).toBeLessThanOrEqual(2);
});

test("a flood does not overflow an original's socket", async () => {
  const { ours, received } = await meet();
  const count = 4000;
  for (let sent = 0; sent < count; sent++) await ours.send(true, true, Buffer.alloc(1400));
  await until(() => received.length === count);
  expect(ours.getStatistics().getRetransmittedPacketCount()).toBeLessThan(count * 0.03);
});

test('unreliable messages find the rate of the link, and leave no gap at the close', async () => {
  const { ours, theirs, received } = await meet(relayed({ loss: 0.02 }));
  for (let sent = 0; sent < 2000; sent++) await ours.send(false, true, Buffer.alloc(1250));
  await ours.close();
  expect(await theirs.closed).toBeUndefined();
  expect(received.length).toBeGreaterThan(1800);
  expect(ours.getStatistics().getEstimatedBandwidth()).toBeGreaterThan(0);
});

const UNSHARE = ['--map-root-user', '--net'];
const hasNamespaces = spawnSync('unshare', [...UNSHARE, 'ip', 'link']).status === 0;

test.for(['127.0.0.1', '::1'])(
  'a path narrower than the MTU carries data to %s',
  (host, { skip }) => {
    skip(!hasNamespaces && process.env.CI !== 'true', 'it needs `unshare --net` and `ip`');
    skip(process.platform !== 'linux', 'only Linux fragments');
    const program = `
    import { Mocket, ServerMocket } from 'mockets';
    const [server, client] = [new ServerMocket(), new Mocket({ wire: 'classic' })];
    await client.connect('${host}', await server.listen(0, '${host}'));
    await client.send(true, true, Buffer.alloc(10_000));
    console.log((await (await server.accept()).receive(30_000))?.length);
    process.exit();`;
    const script = 'ip link set lo up mtu 1420 && exec "$@"';
    const node = [process.execPath, '--input-type=module', '--eval', program];
    const { stdout, stderr } = spawnSync('unshare', [
      ...UNSHARE,
      'sh',
      '-c',
      script,
      'sh',
      ...node,
    ]);
    expect([String(stdout), String(stderr)]).toEqual(['10000\n', '']);
  },
);

test("copies of a live client's two-way request do not end its connection", async () => {
  const { server, port } = await listen({ disableKeepAlive: true });
  const { port: tapped, seen, inject } = await tap(port);
  const client = await dial(tapped, {
    wire: 'classic',
    useTwoWayHandshake: true,
    disableKeepAlive: true,
  });
  await client.send(true, true, 'before');
  const peer = await accept(server);
  for (const end = performance.now() + 2000; performance.now() < end; ) {
    const answers = seen.toServer.length;
    inject(seen.toServer[0]);
    await until(() => seen.toServer.length > answers);
  }
  await client.send(true, true, 'after');
  expect(await receiveTexts(peer, 2)).toEqual(['before', 'after']);
});
