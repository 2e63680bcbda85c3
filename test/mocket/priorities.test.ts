import { expect, test } from 'vitest';
import {
  closeAndCollect,
  frozenPair,
  isPending,
  MiB,
  pattern,
  range,
  relayedPair,
} from './helpers.js';

test('the highest priority goes first, and the oldest among equals', async () => {
  const { client, peer, thaw } = await frozenPair();
  const sender = client.getSender(true, false);
  sender.send('lowest', { priority: 0 });
  sender.send('middle, older', { priority: 100 });
  sender.send('high', { priority: 200 });
  sender.send('middle, younger', { priority: 100 });
  thaw();
  expect(await closeAndCollect({ client, peer })).toEqual([
    'high',
    'middle, older',
    'middle, younger',
    'lowest',
  ]);
});

test('a sequenced flow never overtakes itself, and runs at its highest waiting priority', async () => {
  const { client, sender, peer, thaw } = await frozenPair();
  client.send(true, false, 'other flow', { priority: 100 });
  sender.send('first', { priority: 0 });
  sender.send('second', { priority: 200 });
  thaw();
  expect(await closeAndCollect({ client, peer })).toEqual(['first', 'second', 'other flow']);
});

test('a queue full of bulk data does not hold back an urgent send', async () => {
  const { client, sender, peer, relay } = await relayedPair({ outage: true });
  await sender.send(pattern(4 * MiB), { priority: 1 });
  const bulk = sender.send('more bulk', { priority: 1 });
  await client.send(true, false, 'urgent', { priority: 200 });
  expect(await isPending(bulk)).toBe(true);
  relay.reshape({ outage: false });
  expect(await peer.getNextMessageSize()).toBe('urgent'.length);
  await bulk;
});

test('a low priority is not starved by a stream of high ones', async () => {
  const { client, peer, thaw } = await frozenPair();
  const sender = client.getSender(true, false);
  sender.send('low', { priority: 0 });
  for (const _ of range(100)) sender.send('high'.padEnd(1000), { priority: 10 });
  thaw();
  const place = (await closeAndCollect({ client, peer })).indexOf('low');
  expect(place).toSatisfy((index) => index > 0 && index < 30);
});
