import { expect, test } from 'vitest';
import { newRelay, range, until } from '../../mocket/helpers.js';
import { properties } from '../fixtures.js';
import { configFile, dialling, expectEachOnce, GOING_EAST, ON_DISK, runNode } from './processes.js';
import { alert, NORTH, report } from './simulation.js';

const SENDING_DATA = properties('replication.manager.mode=DATA_REPLICATOR');
/** Each starts several processes, which is slow on a busy machine. */
const timeout = 180_000;

test('through a relay, a mover gets what lies along its route, nearest first, ahead of need', {
  timeout,
}, async () => {
  const source = await runNode(configFile('source'));
  const along = range(12).map((i) => report(`km ${3 * i + 3}`, 0, (3 * i + 3) / 111));
  const elsewhere = range(12).map((i) => report('elsewhere', 0.05, i / 30));
  await source.publish([...elsewhere, ...along.toReversed()]);
  const relay = await runNode(
    configFile('relay', dialling(source.port), properties('localNodeContext.rankThreshold=10')),
  );
  const mover = await runNode(configFile('mover', dialling(relay.port), GOING_EAST));

  await until(() => mover.names().length === along.length);
  expect(mover.names()).toEqual(along.map(({ data }) => data));
  // A store counts each message's JSON and data, and 256 bytes more.
  const sizeOf = ({ metadata: { dataName, latitude, longitude, sourceTimestamp } }) =>
    256 +
    JSON.stringify({ dataName, latitude, longitude, sourceTimestamp }).length +
    dataName.length;
  const bytes = mover.received().reduce((sum, message) => sum + sizeOf(message), 0);
  const storeOf = async (node) => (await node.call('GET', 'status')).store;
  await expect.poll(() => storeOf(mover), { timeout: 50_000 }).toMatchObject({ bytes });
  expect([(await storeOf(relay)).messages, relay.names()]).toEqual([along.length, []]);

  // With everyone else gone, the data can only come from the mover's own store.
  await Promise.all([source.stop(), relay.stop()]);
  await expectEachOnce(mover, along);
});

test('a new route changes what comes next', { timeout }, async () => {
  const source = await runNode(configFile('source', SENDING_DATA));
  const east = range(100).map((i) =>
    report('east', 0, 0.02 + i / 300, { data: Buffer.alloc(20_000) }),
  );
  await source.publish([...east, ...range(5).map((i) => report('north', 0.05 + i / 20, 0))]);
  const link = newRelay(source.port, { bitsPerSecond: 500_000, delay: 20 });
  const mover = await runNode(configFile('mover', dialling(link.port), GOING_EAST));
  await until(() => mover.names().length > 0);
  expect(mover.names()).not.toContain('north');

  await mover.call('PUT', 'route', { id: 'north', waypoints: NORTH });
  const before = mover.names().length;
  await until(() => mover.names().filter((name) => name === 'north').length === 5);
  await source.drained();
  expect(mover.names().length - before).toBeLessThan(30);
});

test('a relay that is killed loses nothing that it acknowledged, and repeats nothing', {
  timeout,
}, async () => {
  const [source, mover] = await Promise.all([
    runNode(configFile('source', SENDING_DATA)),
    runNode(configFile('mover', GOING_EAST)),
  ]);
  const link = newRelay(mover.port, { bitsPerSecond: 100_000 });
  const config = configFile('relay', ON_DISK, dialling(source.port, link.port));
  const relay = await runNode(config);
  await expect
    .poll(async () => (await source.call('GET', 'status')).peers.length, { timeout: 50_000 })
    .toBe(2);
  const messages = range(100).map((i) =>
    report(`${i}`, 0, i / 300, { data: Buffer.alloc(10_000, i) }),
  );
  await source.publish(messages);
  await source.drained();
  await source.stop();
  await until(() => mover.names().length > 0);
  await relay.stop('SIGKILL');
  expect(mover.names().length).toBeLessThan(messages.length);

  link.reshape({ bitsPerSecond: 0 });
  const reborn = await runNode(config);
  await expectEachOnce(mover, messages);
  await reborn.drained();
  expect(mover.names()).toHaveLength(messages.length);
});

test('nodes with different session keys exchange nothing', { timeout }, async () => {
  const source = await runNode(configFile('source', properties('sessionKey=red')));
  await source.publish([alert('for the red')]);
  const [friend, stranger] = await Promise.all(
    ['red', 'blue'].map((key) =>
      runNode(configFile(key, dialling(source.port), properties(`sessionKey=${key}`))),
    ),
  );
  await until(
    () => friend.names().length === 1 && stranger.output.stderr.includes('another session key'),
  );
  expect(await stranger.call('GET', 'status')).toMatchObject({ peers: [], store: { messages: 0 } });
  expect((await source.call('GET', 'status')).peers).toMatchObject([{ nodeId: 'red' }]);
});

test('negative feedback changes what is sent', { timeout }, async () => {
  const source = await runNode(configFile('source'));
  const mover = await runNode(
    configFile(
      'mover',
      dialling(source.port),
      GOING_EAST,
      properties('localNodeContext.rankThreshold=7'),
    ),
  );
  const batch = () =>
    range(30).map((i) =>
      report(i % 2 ? 'gossip' : 'news', 0.002, 0.05, { mimeType: `text/${i % 2}` }),
    );
  await source.publish(batch());
  await until(() => mover.names().length === 30);
  for (const { id, metadata } of mover.received()) {
    await (metadata.dataName === 'news'
      ? mover.call('GET', `data/${id}`)
      : mover.call('PUT', `not-useful/${id}`));
  }
  const treeAtSource = async () => (await source.call('GET', 'status')).peers[0].context.classifier;
  await expect.poll(treeAtSource, { timeout: 50_000 }).not.toBeNull();

  await source.publish(batch());
  await until(() => mover.names().length >= 45);
  await source.drained();
  expect(mover.names().slice(30)).toEqual(Array(15).fill('news'));
});
