import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Chunk, Flag, Flow, unwrap } from '../../bench/baseline/src/codec.js';
import { ReceivedNumbers } from '../../bench/baseline/src/received-numbers.js';
import { datagram, scripted, seededRandom } from './scripted.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const advance = (ms = 0) => vi.advanceTimersByTimeAsync(ms);
const sack = (rsCumulative, fields = {}) =>
  datagram({ sack: { rsCumulative, ruCumulative: -1, rs: [], ru: [] }, ...fields });
const dataOf = (sent) => sent.filter(({ main }) => main === Chunk.Data);

test('higher priorities go first, but sequenced messages never pass each other', async () => {
  const { connection, sent } = scripted();
  const [ru, rs] = [connection.getSender(true, false), connection.getSender(true, true)];
  ru.send('a', { priority: 5 });
  rs.send('b', { priority: 1 });
  ru.send('c', { priority: 255 });
  ru.send('d', { priority: 0 });
  rs.send('e', { priority: 9 });
  ru.send('f', { priority: 5 });
  await advance();
  expect(sent.map(({ body }) => body).join('')).toBe('cbeafd');
});

test('replacing a queued message leaves no trace on the wire', async () => {
  const { connection, sent } = scripted();
  const sender = connection.getSender(true, true);
  sender.send('old', { tag: 3 });
  sender.replace('new', 3);
  await advance();
  expect(sent).toMatchObject([
    { sequence: 0, tag: 3, body: Buffer.from('new'), cancelled: undefined },
  ]);
});

test('Cancelled rides on a new rs packet, which is repeated until acknowledged', async () => {
  const { connection, sent } = scripted();
  const sender = connection.getSender(true, true);
  sender.send(Buffer.alloc(2000), { tag: 3 });
  await advance();
  expect(sender.cancel(3)).toBe(1);
  await advance(400);
  const singles = [0, 1].map((number) => [number, number]);
  const nudge = { main: Chunk.None, sequence: 2, cancelled: { rs: singles } };
  expect(sent.slice(2).filter(({ flags }) => flags & Flag.Reliable)).toMatchObject([nudge, nudge]);
  connection.handleDatagram(sack(2));
  sent.length = 0;
  await advance(900);
  expect(sent.filter(({ main }) => main !== Chunk.Heartbeat)).toEqual([]);
});

test('a message is given up at its retry timeout', async () => {
  const { connection, sent } = scripted();
  connection.getSender(true, false).send('x', { retryTimeout: 500 });
  await advance(5000);
  expect(dataOf(sent)).toHaveLength(2);
  expect(sent.at(-1).cancelled).toEqual({ rs: [], ru: [[0, 0]] });
});

test('a closed window holds data back and is probed with a duplicate', async () => {
  const { connection, sent } = scripted();
  const sender = connection.getSender(true, true);
  sender.send('a');
  await advance(1);
  connection.handleDatagram(sack(0, { window: 21 }));
  sender.send('b');
  await advance(60);
  expect(sent.slice(1)).toMatchObject([{ flags: 0x1007, main: Chunk.None, sequence: 0 }]);
  connection.handleDatagram(sack(0, { window: 22 }));
  await advance();
  expect(dataOf(sent)).toHaveLength(2);
});

test('unread messages close the window, and reading them announces that it is open', async () => {
  const { connection, sent, messages } = scripted({ bandwidthEstimation: true });
  connection.pause();
  const body = Buffer.alloc(100);
  connection.handleDatagram(datagram({ flags: Flag.Base | Flow.rs, main: Chunk.Data, body }));
  await advance();
  expect(messages).toEqual([]);
  connection.resume();
  await new Promise(process.nextTick);
  await advance();
  expect(messages).toHaveLength(1);
  expect(sent.map(({ window }) => window)).toEqual([262_144 - 120, 262_144]);
  expect(sent[0].sack.estimate.bytes).toBe(120);
});

test('a send waits while the queue is full, and fails if the peer stays silent', async () => {
  const { connection } = scripted({ idleTimeout: 3000 });
  const waiting = connection.getSender(true, true).send(Buffer.alloc(2 ** 20));
  const failed = expect(waiting).rejects.toThrow('silent for 3000 ms');
  await advance(4000);
  await failed;
  await expect(connection.close()).rejects.toThrow('silent');
});

test('an idle connection sends heartbeats, and asks and answers timestamps', async () => {
  const { connection, sent } = scripted();
  await advance(400);
  connection.handleDatagram(datagram({ timestamp: 2n ** 62n + 5000n }));
  await advance(16_000);
  expect(sent.map(({ main }) => main)).toEqual(Array(16).fill(Chunk.Heartbeat));
  expect(Number(sent[0].timestampAck - 2n ** 62n)).toBeCloseTo(5600, -1);
  expect(sent.findIndex(({ timestamp }) => timestamp)).toBe(14);
});

test('an unanswered Shutdown is repeated and then given up', async () => {
  const { connection, sent } = scripted();
  const closing = connection.close();
  await advance(10_000);
  await closing;
  const count = (type) => sent.filter(({ main }) => main === type).length;
  expect([count(Chunk.Shutdown), count(Chunk.ShutdownComplete)]).toEqual([7, 3]);
});

test('bad arguments are named', () => {
  const sender = scripted().connection.getSender(true, true);
  expect(() => sender.send('')).toThrow('empty message');
  expect(() => sender.send('x', { priority: 256 })).toThrow('priority');
  expect(() => scripted({ mtu: 2049 })).toThrow('mtu');
});

test('numbers carry on across the 32-bit wrap', () => {
  expect(unwrap(1, 2 ** 32 - 2)).toBe(2 ** 32 + 1);
  expect(unwrap(0xffffffff, 0)).toBe(-1);
});

test('received numbers agree with a plain set', () => {
  const random = seededRandom(1);
  const received = new ReceivedNumbers();
  const model = new Set();
  const span = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
  for (let step = 0; step < 400; step++) {
    const first = Math.floor(step / 2 + random() * 40) * Math.min(1, step % 50);
    const numbers = span(first, first + Math.floor(random() ** 4 * 30));
    expect(received.add(first, numbers.at(-1))).toBe(numbers.some((n) => !model.has(n)));
    for (const number of numbers) model.add(number);
    const listed = [[0, received.next - 1], ...received.ranges].flatMap(([a, b]) => span(a, b));
    expect(listed).toEqual([...model].sort((a, b) => a - b));
    expect(model.has(received.next)).toBe(false);
  }
});
