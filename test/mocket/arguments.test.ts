import { Mocket, ServerMocket } from 'mockets';
import { Relay } from 'mockets/sim';
import { expect, test } from 'vitest';
import {
  closeAndCollect,
  failureOf,
  HOST,
  newMocket,
  newRelay,
  newServer,
  pair,
} from './helpers.js';

const bytes = Buffer.alloc(1);

// Each row is a call, the error's type, and the name that its message must begin with.
const THROWING = [
  [() => new Mocket(null), TypeError, 'options'],
  [() => new Mocket({ mut: 1000 }), TypeError, "options has the unknown key 'mut';"],
  [() => new ServerMocket(4000), TypeError, 'options'],
  [({ client }) => client.getSender(1, true), TypeError, 'reliable'],
  [({ client }) => client.getSender(true), TypeError, 'sequenced'],
  [({ client }) => client.cancel(true, true, 65_536), RangeError, 'tag'],
  [({ client }) => client.destroy('why'), TypeError, 'error'],
  [({ client }) => client.setStatusListener(() => true), TypeError, 'listener'],
  [
    ({ client }) => client.setStatusListener({ peerReachable: 1 }),
    TypeError,
    'listener.peerReachable',
  ],
  [({ client }) => client.enableCrossSequencing('yes'), TypeError, 'enable'],
  [({ client }) => client.enableCrossSequecing(0), TypeError, 'enable'],
  [({ client }) => client.setConnectionLingerTime(-1), RangeError, 'lingerTime'],
  [({ client }) => client.setIdentifier(7), TypeError, 'identifier'],
  [({ client }) => client.getStatistics().isTagUsed(-1), RangeError, 'tag'],
  [({ client }) => client.getStatistics().getMessageStatisticsForType('1'), TypeError, 'tag'],
  [({ sender }) => sender.cancel(), TypeError, 'tag'],
  [({ sender }) => sender.setDefaultEnqueueTimeout(Number.NaN), RangeError, 'enqueueTimeout'],
  [({ sender }) => sender.setDefaultRetryTimeout('1'), TypeError, 'retryTimeout'],
  [({ server }) => server.setIdentifier(), TypeError, 'identifier'],
  [() => new Relay(0), RangeError, 'serverPort'],
  [({ port }) => new Relay(port, { loss: 5 }), RangeError, 'loss'],
  [({ port }) => new Relay(port, { host: '0.0.0.0' }), RangeError, 'host'],
  [({ port }) => newRelay(port).reshape({ outage: 1 }), TypeError, 'outage'],
];

const REJECTING = [
  [() => newMocket().bind(65_536), RangeError, 'port'],
  [() => newMocket().bind(0, ''), TypeError, 'host'],
  [() => newMocket().bind(0, HOST, { signal: 1 }), TypeError, 'signal'],
  [({ port }) => newMocket().connect(port, HOST), TypeError, 'host'],
  [() => newMocket().connect(HOST, 0), RangeError, 'port'],
  [({ port }) => newMocket().connect(HOST, String(port)), TypeError, 'port'],
  [({ port }) => newMocket().connect(HOST, port, { timeout: -2 }), RangeError, 'timeout'],
  [({ client }) => client.send('x'), TypeError, 'reliable'],
  [({ client }) => client.gsend(true, null, []), TypeError, 'sequenced'],
  [({ client }) => client.replace(true, true, 'x'), TypeError, 'oldTag'],
  [({ client }) => client.flush(5), TypeError, 'options'],
  [({ client }) => client.close({ signal: {} }), TypeError, 'signal'],
  [({ client }) => client.receive('5'), TypeError, 'timeout'],
  [({ client }) => client.receive(2 ** 31), RangeError, 'timeout'],
  [({ client }) => client.receive(bytes), TypeError, 'timeout'],
  [({ client }) => client.receive(new AbortController().signal), TypeError, 'timeout'],
  [({ client }) => client.receiveInto('text'), TypeError, 'buffer'],
  [({ client }) => client.sreceive(bytes), TypeError, 'buffers'],
  [({ client }) => client.sreceive([bytes, null]), TypeError, 'buffers[1]'],
  [({ client }) => client.getNextMessageSize(null), TypeError, 'timeout'],
  [({ client }) => client.getSender(false, true).deliver('x'), TypeError, 'deliver'],
  [({ sender }) => sender.send(5), TypeError, 'data'],
  [({ sender }) => sender.send(new Uint16Array(1)), TypeError, 'data'],
  [({ sender }) => sender.send('x', 5), TypeError, 'params'],
  [({ sender }) => sender.send(bytes, bytes), TypeError, 'params'],
  [({ sender }) => sender.send('x', { tag: 1.5 }), RangeError, 'tag'],
  [({ sender }) => sender.send('x', { priority: 256 }), RangeError, 'priority'],
  [({ sender }) => sender.send('x', { enqueueTimeout: -1 }), RangeError, 'enqueueTimeout'],
  [({ sender }) => sender.send('x', { retryTimeout: null }), TypeError, 'retryTimeout'],
  [({ sender }) => sender.send('x', { ttl: Number.POSITIVE_INFINITY }), RangeError, 'ttl'],
  [({ sender }) => sender.send('x', { signal: true }), TypeError, 'signal'],
  [({ sender }) => sender.gsend(bytes, bytes), TypeError, 'buffers'],
  [({ sender }) => sender.gsend(['x', 1]), TypeError, 'buffers[1]'],
  [({ sender }) => sender.replace('x', -1), RangeError, 'oldTag'],
  [({ sender }) => sender.deliver(), TypeError, 'data'],
  [() => newServer().listen(-1), RangeError, 'port'],
  [() => newServer().listen(0, 1), TypeError, 'host'],
  [({ server }) => server.accept(1000), TypeError, 'options'],
  [({ server }) => server.accept(new AbortController().signal), TypeError, 'options'],
];

function expectNamed(error, type, name) {
  expect(error).toBeInstanceOf(type);
  expect(error.message.slice(0, name.length + 1)).toBe(`${name} `);
}

function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
}

const titled = (rows) => rows.map(([call, type, name]) => ({ call, type, name }));

test.each(titled(THROWING))('call %# throws, naming $name', async ({ call, type, name }) => {
  const connection = await pair();
  expectNamed(
    thrownBy(() => call(connection)),
    type,
    name,
  );
  expect(connection.client.isConnected()).toBe(true);
});

test.each(titled(REJECTING))('call %# rejects, naming $name', async ({ call, type, name }) => {
  const connection = await pair();
  expectNamed(await failureOf(call(connection)), type, name);
  expect(connection.client.isConnected()).toBe(true);
  expect(await closeAndCollect(connection)).toEqual([]);
});

test.each([
  ['wire', 'plain', TypeError],
  ['mtu', 255, RangeError],
  ['mtu', 2049, RangeError],
  ['useTwoWayHandshake', 1, TypeError],
  ['connectTimeout', -1, RangeError],
  ['keepAliveTimeout', 0, RangeError],
  ['disableKeepAlive', 'no', TypeError],
  ['idleTimeout', '1', TypeError],
  ['maxMessageSize', 0, RangeError],
  ['maximumWindowSize', 1, RangeError],
  ['maxWaitingBytes', -1, RangeError],
  ['transmitRateLimit', 0.5, RangeError],
  ['maxConnections', 0, RangeError],
  ['resetSecret', bytes, RangeError],
  ['segmentationOffload', null, TypeError],
])('the option %s cannot be %j', (name, value, type) => {
  for (const Class of [Mocket, ServerMocket]) {
    expectNamed(
      thrownBy(() => new Class({ [name]: value })),
      type,
      name,
    );
  }
});

test('the ends of each range are taken', async () => {
  const connection = await pair();
  await connection.sender.send('low', { tag: 0, priority: 0 });
  await connection.sender.send('high', { tag: 65_535, priority: 255, ttl: 2 ** 31 - 1 });
  expect(await closeAndCollect(connection)).toEqual(['low', 'high']);
});
