import { expect, test } from 'vitest';
import {
  closeAndCollect,
  endOutage,
  FLOWS,
  frozenPair,
  isPending,
  relayedPair,
} from './helpers.js';

const TIMED_OUT = { code: 'ERR_MOCKET_ENQUEUE_TIMEOUT', status: -3 };

test.each(FLOWS)(
  'a waiting $name send resolves at its ttl, and is never sent',
  async ({ reliable, sequenced }) => {
    const { client, peer, thaw } = await frozenPair();
    await client.send(reliable, sequenced, 'stale', { ttl: 10 });
    client.send(reliable, sequenced, 'fresh', { ttl: 600_000 });
    thaw();
    expect(await closeAndCollect({ client, peer })).toEqual(['fresh']);
    expect(client.getStatistics().getOverallMessageStatistics().expired).toBe(1);
  },
);

test('a message past its retry timeout is given up, and holds up nothing', async () => {
  const { client, sender, peer, relay } = await relayedPair({ outage: true });
  expect(await sender.deliver('given up', { retryTimeout: 10 })).toBe('expired');
  sender.setDefaultRetryTimeout(10);
  const patient = sender.deliver('patient', { retryTimeout: 0 });
  expect(await sender.deliver('given up by default')).toBe('expired');
  await endOutage(relay);
  expect(await patient).toBe('delivered');
  expect(await closeAndCollect({ client, peer })).toEqual(['patient']);
});

test('the retry timeout does not run before the first transmission', async () => {
  const { sender } = await frozenPair();
  const outcome = sender.deliver('queued', { retryTimeout: 1 });
  expect(await isPending(outcome)).toBe(true);
  sender.cancel(0);
  expect(await outcome).toBe('cancelled');
});

test('an enqueue timeout rejects, and the message is never sent', async () => {
  const { client, sender, peer, thaw } = await frozenPair();
  await expect(sender.send('a', { enqueueTimeout: 5 })).rejects.toMatchObject(TIMED_OUT);
  await expect(sender.deliver('b', { enqueueTimeout: 5 })).rejects.toMatchObject(TIMED_OUT);
  await expect(sender.replace('c', 1, { enqueueTimeout: 5 })).rejects.toMatchObject(TIMED_OUT);
  thaw();
  expect(await closeAndCollect({ client, peer })).toEqual([]);
});

test("a default enqueue timeout is its sender's own, and 0 overrides it", async () => {
  const { client, sender, peer, thaw } = await frozenPair();
  sender.setDefaultEnqueueTimeout(5);
  sender.send('overridden', { enqueueTimeout: 0 });
  client.getSender(true, true).send('another sender');
  await expect(sender.gsend(['by', 'default'])).rejects.toMatchObject(TIMED_OUT);
  thaw();
  expect(await closeAndCollect({ client, peer })).toEqual(['overridden', 'another sender']);
});
