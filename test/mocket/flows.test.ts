import { expect, test } from 'vitest';
import {
  closeAndCollect,
  FLOWS,
  frozenPair,
  pair,
  range,
  receiveTexts,
  relayedPair,
} from './helpers.js';

const BAD_LINK = { loss: 0.1, reorder: 0.2, duplicate: 0.1, delay: 1 };
const ascending = (numbers) => numbers.toSorted((a, b) => a - b);
const numbered = (index) => String(index).padEnd(600);

test.each(FLOWS)('the $name flow carries messages both ways', async ({ reliable, sequenced }) => {
  const { client, peer } = await pair();
  await client.getSender(reliable, sequenced).send('ping ✓');
  await peer.send(reliable, sequenced, await peer.receive());
  expect(await receiveTexts(client, 1)).toEqual(['ping ✓']);
});

test.each(FLOWS)(
  'the $name flow keeps its promises on a bad link',
  async ({ reliable, sequenced }) => {
    const { client, peer } = await relayedPair(BAD_LINK);
    for (const index of range(400)) await client.send(reliable, sequenced, numbered(index));
    const arrived = (await closeAndCollect({ client, peer })).map(Number);
    expect(new Set(arrived).size).toBe(arrived.length);
    if (reliable) expect(ascending(arrived)).toEqual(range(400));
    else expect(arrived.length).toSatisfy((count) => count > 0 && count < 400);
    if (sequenced) expect(arrived).toEqual(ascending(arrived));
    else expect(arrived).not.toEqual(ascending(arrived));
  },
);

test('cross sequencing delivers the two sequenced flows in one order', async () => {
  const { client, peer } = await relayedPair(BAD_LINK);
  expect(client.isCrossSequencingEnabled()).toBe(false);
  client.enableCrossSequencing(true);
  for (const index of range(400)) await client.send(index % 2 === 0, true, numbered(index));
  const arrived = (await closeAndCollect({ client, peer })).map(Number);
  expect(arrived).toEqual(ascending(arrived));
  expect(arrived.filter((index) => index % 2 === 0)).toHaveLength(200);
  expect(arrived.length).toBeGreaterThan(200);
});

test.each([
  { enabled: false, order: ['second', 'first'] },
  { enabled: true, order: ['first', 'second'] },
])('with cross sequencing $enabled a priority gives $order', async ({ enabled, order }) => {
  const { client, peer, thaw } = await frozenPair();
  client.enableCrossSequecing(enabled);
  client.send(true, true, 'first', { priority: 1 });
  client.send(false, true, 'second', { priority: 200 });
  thaw();
  expect(await closeAndCollect({ client, peer })).toEqual(order);
});
