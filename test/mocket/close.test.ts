import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  closeAndCollect,
  closeOf,
  failureOf,
  frozenPair,
  isPending,
  MiB,
  pair,
  pattern,
  range,
  relayedPair,
} from './helpers.js';

const CLOSED = { code: 'ERR_MOCKET_CLOSED', status: -1 };

test('flush waits until everything before it is acknowledged, cancelled or expired', async () => {
  const { client, sender, peer, relay } = await relayedPair({ outage: true });
  await client.flush();
  await sender.send('expires', { ttl: 5 });
  await sender.send('cancelled', { tag: 1 });
  const first = client.flush();
  await sender.send('arrives');
  const second = client.flush();
  expect(await isPending(first)).toBe(true);
  sender.cancel(1);
  await first;
  expect(await isPending(second)).toBe(true);
  relay.reshape({ outage: false });
  await second;
  expect(client.getStatistics().getReliableSequencedPacketQueueSize()).toBe(0);
  expect((await closeAndCollect({ client, peer })).at(-1)).toBe('arrives');
});

test('10,000 messages and an immediate close all cross 10% loss before the end', async () => {
  const connection = await relayedPair({ loss: 0.1 });
  const texts = range(10_000).map((index) => String(index).padEnd(50));
  const sends = texts.map((text) => connection.sender.send(text));
  expect(await closeAndCollect(connection)).toEqual(texts);
  await Promise.all(sends);
  expect(connection.relay.traffic().toServer.lost).toBeGreaterThan(0);
});

test('both ends can close at once, with data each way', async () => {
  const { client, peer } = await pair();
  const ends = [client, peer];
  await Promise.all(ends.flatMap((end) => [end.send(true, true, pattern(MiB)), end.close()]));
  for (const end of ends) expect(pattern(MiB).equals(await end.receive())).toBe(true);
});

test('close is emitted once, however often the mocket is closed', async () => {
  const { client, peer } = await pair();
  const errors = [];
  for (const end of [client, peer]) end.on('close', (error) => errors.push(error));
  await Promise.all([client.close(), client.close(), client[Symbol.asyncDispose](), closeOf(peer)]);
  await peer.close();
  client.destroy(new Error('too late'));
  await nextTurn();
  expect(errors).toEqual([undefined, undefined]);
});

test('sends are refused from the moment of the close, and at the peer once it knows', async () => {
  const { client, sender, peer } = await pair();
  const closing = Promise.all([client.close(), closeOf(peer)]);
  expect(client.isConnected()).toBe(false);
  await expect(sender.send('x')).rejects.toMatchObject(CLOSED);
  await expect(sender.replace('x', 1)).rejects.toMatchObject({ ...CLOSED, status: -3 });
  await closing;
  await expect(peer.send(true, true, 'x')).rejects.toMatchObject(CLOSED);
  expect(sender.cancel(0)).toBe(0);
  await client.flush();
});

test('with no linger time a close waits out an outage', async () => {
  const { client, sender, peer, relay } = await relayedPair({ outage: true });
  expect(client.getConnectionLingerTime()).toBe(0);
  await sender.send('patient');
  expect(await isPending(client.close())).toBe(true);
  relay.reshape({ outage: false });
  expect(await closeAndCollect({ client, peer })).toEqual(['patient']);
});

test.each(['before', 'during'])(
  'a linger time set %s the close ends it, and all who wait hear why',
  async (when) => {
    const { client, sender } = await frozenPair();
    const waits = [sender.send('a'), sender.deliver('b'), client.flush(), client.receive()];
    const closed = closeOf(client);
    if (when === 'before') client.setConnectionLingerTime(10);
    waits.push(client.close());
    if (when === 'during') client.setConnectionLingerTime(10);
    const errors = await Promise.all([...waits.map(failureOf), closed]);
    expect(errors).toMatchObject(
      [-3, -3, -1, -1, -1, -1].map((status) => ({
        code: 'ERR_MOCKET_LINGER_TIMEOUT',
        status,
        undelivered: 2,
      })),
    );
  },
);

test('a close that leaves only unreliable messages behind resolves, though unconfirmed', async () => {
  const { client } = await frozenPair();
  client.setConnectionLingerTime(10);
  const [error] = await Promise.all([closeOf(client), client.close()]);
  expect(error).toMatchObject({ code: 'ERR_MOCKET_CLOSE_UNCONFIRMED', undelivered: 0 });
});

test('a peer that was not sent everything sees no clean end', async () => {
  const { client, sender, peer } = await pair({ maximumWindowSize: 4096 });
  for (const _ of range(20)) failureOf(sender.send(pattern(1000)));
  client.setConnectionLingerTime(10);
  const [ours, theirs] = await Promise.all([failureOf(client.close()), closeOf(peer)]);
  expect([ours.code, theirs.code]).toEqual([
    'ERR_MOCKET_LINGER_TIMEOUT',
    'ERR_MOCKET_PEER_ABORTED',
  ]);
});

test('destroy drops what is unread, and tells the peer', async () => {
  const { client, sender, peer } = await pair();
  await sender.deliver('unread');
  const cause = new Error('my own reason');
  peer.destroy(cause);
  const [ours, theirs] = await Promise.all([closeOf(peer), closeOf(client)]);
  expect(ours).toBe(cause);
  expect(theirs).toMatchObject({ code: 'ERR_MOCKET_PEER_ABORTED' });
  await expect(peer.receive()).rejects.toMatchObject({ code: 'ERR_MOCKET_DESTROYED' });
});

test('destroy rejects every wait, a close among them, but not a later close', async () => {
  const { client, sender } = await frozenPair();
  const waits = [sender.send('a'), client.flush(), client.receive(), client.close()].map(failureOf);
  client.destroy();
  for (const error of await Promise.all(waits)) {
    expect(error).toMatchObject({ code: 'ERR_MOCKET_DESTROYED', undelivered: 1 });
  }
  await client.close();
});
