import { once } from 'node:events';
import { Mocket, ServerMocket } from 'mockets';
import { expect, test } from 'vitest';
import { Chunk, decode } from '../../bench/baseline/src/codec.js';
import { temporaryFiles } from '../config/files.js';
import {
  dial,
  failureOf,
  HOST,
  KiB,
  listen,
  newMocket,
  newRelay,
  pair,
  pattern,
  range,
  relayedPair,
  spyOnWarnings,
  startNode,
  tap,
  udpSocket,
  until,
} from './helpers.js';

const refusedAsLate = (name) =>
  expect.objectContaining({
    code: 'ERR_MOCKET_ALREADY_CONNECTED',
    message: `${name} can only be set before connecting`,
  });

test.each([false, true])('setters shape the handshake (bound first: %s)', async (isBound) => {
  const proxy = await tap((await listen()).port);
  const client = newMocket({ wire: 'classic' });
  if (isBound) await client.bind(0, HOST);
  client.useTwoWayHandshake();
  client.setMaximumWindowSize(2048);
  await client.connect(HOST, proxy.port);
  expect(decode(proxy.seen.toServer[0])).toMatchObject({ main: Chunk.SimpleConnect, window: 2048 });
});

test('setConnectTimeout bounds the next connect', async () => {
  const client = newMocket({ connectTimeout: 0 });
  client.setConnectTimeout(20);
  const error = await failureOf(client.connect(HOST, (await udpSocket()).address().port));
  expect(error).toMatchObject({ code: 'ERR_MOCKET_CONNECT_TIMEOUT' });
});

test('what the handshake fixes cannot be changed once it has begun', async () => {
  const { client, peer, port } = await pair();
  const dialling = newMocket();
  const connecting = dialling.connect(HOST, port);
  for (const end of [dialling, client, peer]) {
    expect(() => end.useTwoWayHandshake()).toThrow(refusedAsLate('useTwoWayHandshake'));
    expect(() => end.setMaximumWindowSize(9000)).toThrow(refusedAsLate('maximumWindowSize'));
    expect(() => end.setInitialAssumedRTT(50)).toThrow(refusedAsLate('initialAssumedRTT'));
  }
  await connecting;
});

test('a bad value is refused by name', () => {
  const mocket = newMocket({ maximumRTO: 100 });
  expect(() => mocket.setKeepAliveTimeout()).toThrow('keepAliveTimeout must be a number');
  expect(() => mocket.setTransmitRateLimit(-1)).toThrow(RangeError);
  expect(() => mocket.disableKeepAlive('yes')).toThrow(TypeError);
  expect(() => mocket.setMinimumRTO(101)).toThrow('must not exceed maximumRTO');
  expect(() => new Mocket({ minimumRTO: 2, maximumRTO: 1 })).toThrow(RangeError);
  expect(() => new Mocket({ rtoFactor: '2' })).toThrow('rtoFactor must be a number');
});

test.each(['client', 'peer'])('a live %s takes a new keep-alive timeout', async (who) => {
  const connection = await relayedPair({ outage: true }, { keepAliveTimeout: 3_600_000 });
  connection[who].setKeepAliveTimeout(20);
  const [silence] = await once(connection[who], 'unreachable');
  expect(silence).toBeGreaterThanOrEqual(40);
});

test('a change made during the handshake reaches the connection', async () => {
  const { port } = await listen({ disableKeepAlive: true });
  const client = newMocket({ disableKeepAlive: true });
  const connecting = client.connect(HOST, port);
  client.setKeepAliveTimeout(5);
  client.disableKeepAlive(false);
  await connecting;
  await until(() => client.getStatistics().getSentPacketCount() > 20);
});

test.each(['sealed', 'classic'])(
  'the rate limit of a live %s connection comes and goes',
  async (wire) => {
    const { client, peer, sender } = await pair({ wire });
    client.setTransmitRateLimit(2 * KiB);
    await sender.send(pattern(1000 * KiB));
    await until(() => client.getStatistics().getLimitedBy() === 'rate-limit');
    expect(await peer.receive(30)).toBeNull();
    client.setTransmitRateLimit(0);
    expect(await peer.receive()).toHaveLength(1000 * KiB);
  },
);

test('maximumRTO caps the back-off of a live connection', async () => {
  const { client, sender, relay } = await relayedPair({ outage: true }, { disableKeepAlive: true });
  client.setMaximumRTO(5);
  await sender.send('lost');
  // Doubling each time, so many tries would take years.
  await until(() => relay.traffic().toServer.lost > 80);
});

test('readConfigFile applies a file whole or not at all, and gives its warnings', async () => {
  const at = temporaryFiles({
    early: 'MTU=600\nFastRetransmit=true\n',
    late: 'MTU=700\nMaximumRTO=1\n',
    live: 'MTU=600\nMinimumRTO=2\n',
  });
  const client = newMocket({ wire: 'classic' });
  expect(await client.readConfigFile(at('early'))).toEqual([
    expect.stringContaining(':2: FastRetransmit: ignored'),
  ]);
  await client.connect(HOST, (await listen()).port);
  expect([client.wire, client.getMTU()]).toEqual(['classic', 600]);
  await expect(client.readConfigFile(at('late'))).rejects.toEqual(refusedAsLate('mtu'));
  // Had the refused file's MaximumRTO stayed, this one's MinimumRTO would be too high.
  expect(await client.readConfigFile(at('live'))).toEqual([]);
});

test('an option that has no effect gives one process warning', () => {
  const warnings = spyOnWarnings();
  const options = {
    sackTransmitTimeout: 5,
    udpReceiveTimeout: 1200,
    dtls: false,
    rtoFactor: undefined,
  };
  for (const Class of [Mocket, ServerMocket, Mocket]) new Class(options);
  expect(warnings()).toEqual([
    expect.stringContaining('sackTransmitTimeout is ignored, because'),
    expect.stringContaining('udpReceiveTimeout is ignored, because'),
  ]);
});

test.each([true, false])(
  'repair: %s decides whether a lossy link gets repair data',
  async (repair) => {
    // The delay is there from the start, or it would look like a queue, which repair never joins.
    const relay = newRelay((await listen()).port, { loss: 0.2, delay: 10 });
    const client = await dial(relay.port, { repair });
    const sender = client.getSender(true, true);
    for (const _ of range(10)) {
      await Promise.all(range(20).map(() => sender.deliver(pattern(600), { priority: 200 })));
    }
    expect(client.getStatistics().getLostPacketCount()).toBeGreaterThan(0);
    expect(client.getStatistics().getRepairByteCount() > 0).toBe(repair);
  },
);

test('importing the package loads no XML parser and no schema validator', async () => {
  const hook = `export function resolve(name, context, next) {
    if (/xml|zod/.test(name)) throw new Error('it loaded ' + name);
    return next(name, context);
  }`;
  const script = `
    import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    for (const name of ['mockets', 'mockets/dspro']) {
      console.log(await import(name).then(() => 'light', () => 'heavy'));
    }`;
  const { stdout } = await startNode(['--input-type=module', '--eval', script]).ended;
  expect(stdout).toBe('light\nheavy\n');
});
