import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { Chunk, decode } from '../../bench/baseline/src/codec.js';
import { openingBlock } from '../../bench/baseline/src/handshake.js';
import { connect, listen } from '../../bench/baseline/src/index.js';
import { openSocket } from '../../bench/baseline/src/udp.js';
import { startRelay } from './relay.js';
import { datagram, kinds } from './scripted.js';

const HOST = '127.0.0.1';
const SIZES = [4, 64, 1430, 1431, 5000];
const payload = (index) => Buffer.alloc(SIZES[index % SIZES.length], `${1000 + index}`);
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

async function connectThroughRelay(link, options = {}) {
  const server = await listen(0, HOST, options);
  const relay = await startRelay(server.port, link);
  const ends = await Promise.all([connect(HOST, relay.port, options), server.accept()]);
  onTestFinished(() => {
    for (const end of ends) end.destroy();
    relay.close();
    server.close();
  });
  return { server, relay, ends };
}

/** Gathers the index of each message by flow, or -1 for a damaged one. */
function collect(connection) {
  const flows = { rs: [], ru: [], us: [], uu: [] };
  connection.on('message', (data, flow) => {
    const index = Number(data.toString('latin1', 0, 4)) - 1000;
    flows[flow].push(data.equals(payload(index)) ? index : -1);
  });
  return flows;
}

const ascending = (list) => list.toSorted((a, b) => a - b);

test.each([
  { handshake: 'four-way', singlePort: false },
  { handshake: 'four-way', singlePort: true, mtu: 256 },
  { handshake: 'two-way', singlePort: false, bandwidthEstimation: true },
  { handshake: 'two-way', singlePort: true, maximumWindowSize: 8000 },
])('all flows survive losing one datagram in ten, with %j', async (options) => {
  const { server, relay, ends } = await connectThroughRelay({ loss: 0.1 }, options);
  expect(relay.connectionPort === server.port).toBe(options.singlePort);
  const received = ends.map(collect);
  for (const end of ends) {
    for (const index of upTo(100)) {
      for (const flow of upTo(4)) end.getSender(flow & 1, flow & 2).send(payload(index));
    }
  }
  await Promise.all(ends.map((end) => end.close()));

  expect(relay.dropped).toBeGreaterThan(50);
  for (const { rs, ru, us, uu } of received) {
    expect(rs).toEqual(upTo(100));
    expect(ascending(ru)).toEqual(upTo(100));
    for (const list of [us, ascending(uu)]) {
      expect(list).toEqual(upTo(100).filter((index) => list.includes(index)));
      expect(list.length).toBeGreaterThan(20);
    }
  }
  expect([...ends, server].flatMap(kinds)).toEqual([]);
});

test.each([
  ['rs', 'cancel'],
  ['ru', 'cancel'],
  ['rs', 'retry timeout'],
  ['ru', 'retry timeout'],
])('%s messages that never get through are ended by %s, and hold up none', async (flow, how) => {
  const drop = ({ main, tag }) => {
    if (main !== Chunk.Data || tag !== 7) return false;
    if (how === 'cancel') sender.cancel(7);
    return true;
  };
  const { ends } = await connectThroughRelay({ loss: 0.1, seed: 2, drop });
  const received = collect(ends[1]);
  const sender = ends[0].getSender(true, flow === 'rs');
  const doomed = { tag: 7, retryTimeout: how === 'cancel' ? 0 : 5 };
  for (const index of upTo(60)) sender.send(payload(index), index % 3 ? {} : doomed);
  await ends[0].close();
  expect(flow === 'rs' ? received.rs : ascending(received.ru)).toEqual(
    upTo(60).filter((i) => i % 3),
  );
  expect(ends.flatMap(kinds)).toEqual([]);
});

test('lost handshake replies are repeated, and make one connection', async () => {
  const toLose = new Set([Chunk.InitAck, Chunk.CookieAck]);
  const { server, ends } = await connectThroughRelay({ drop: ({ main }) => toLose.delete(main) });
  const second = server.accept();
  await ends[1].close();
  expect(await ends[0].closed).toBeUndefined();
  expect(toLose.size).toBe(0);
  server.close();
  await expect(second).rejects.toThrow('closed');
});

test('clients that share the listening port stay apart, and outlive the listener', async () => {
  const server = await listen(0, HOST, { singlePort: true });
  const clients = [await connect(HOST, server.port), await connect(HOST, server.port)];
  const peers = [await server.accept(), await server.accept()];
  server.close();
  const received = peers.map(collect);
  for (const [index, client] of clients.entries()) {
    await client.getSender(true, true).send(payload(index));
    await client.close();
  }
  expect(received.map(({ rs }) => rs)).toEqual([[0], [1]]);
});

test('a server ignores an unknown handshake chunk, and records a harmful handshake', async () => {
  const server = await listen();
  const socket = await openSocket(0, HOST);
  onTestFinished(() => {
    server.close();
    socket.close();
  });
  const ask = async (fields) => {
    socket.send(datagram(fields), server.port, HOST);
    return (await once(socket, 'message'))[0];
  };
  const body = openingBlock(7).fill(1, 11, 12);
  const initAck = await ask({ main: Chunk.Init, body, trailer: Buffer.from('80010005ff', 'hex') });
  expect(initAck).toHaveLength(106);
  await ask({
    main: Chunk.CookieEcho,
    body: Buffer.concat([decode(initAck).body.subarray(24)], 68),
  });
  const peer = await server.accept();
  peer.destroy();
  expect(kinds(peer)).toEqual(['bad-key-trailer', 'nonzero-initial-numbers']);
});

test('connecting to a silent port fails and names it', async () => {
  const silent = await openSocket(0, HOST);
  onTestFinished(() => silent.close());
  const { port } = silent.address();
  await expect(connect(HOST, port, { timeout: 20 })).rejects.toThrow(
    `${HOST}:${port} within 20 ms`,
  );
});
