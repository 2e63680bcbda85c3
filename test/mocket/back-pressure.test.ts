import { expect, test } from 'vitest';
import {
  closeAndCollect,
  failureOf,
  frozenPair,
  KiB,
  MiB,
  pair,
  pattern,
  range,
  receiveTexts,
  relayedPair,
  until,
} from './helpers.js';

/** Sends until one send has waited a while in vain, and gives how many went before it. */
async function sendUntilStuck(sender, isStuck) {
  for (let count = 0; count < 10_000; ) {
    const error = await failureOf(sender.send(pattern(4 * KiB, count), { enqueueTimeout: 20 }));
    if (error.code === undefined) count++;
    else if (isStuck()) return count;
  }
  throw new Error('the sender was never held back');
}

test('sends wait while the peer is absent, and go on when it is back', async () => {
  const { client, sender, peer, relay } = await relayedPair({ outage: true });
  expect(client.getOutgoingBufferSize()).toBeGreaterThanOrEqual(32 * KiB);
  const count = await sendUntilStuck(sender, () => true);
  expect(count * 4 * KiB).toBeLessThan(3 * MiB);
  const waiting = sender.send('waited');
  relay.reshape({ outage: false });
  await waiting;
  expect((await receiveTexts(peer, count + 1)).at(-1)).toBe('waited');
});

test('a peer that stops reading holds one window, and loses nothing', async () => {
  const maximumWindowSize = 64 * KiB;
  const { client, sender, peer } = await pair({ maximumWindowSize });
  const count = await sendUntilStuck(
    sender,
    () => client.getStatistics().getLimitedBy() === 'receive-window',
  );
  expect(count * 4 * KiB).toBeLessThan(3 * MiB);
  await until(() => peer.getCumulativeSizeOfAvailableMessages() > maximumWindowSize / 2);
  expect(peer.getCumulativeSizeOfAvailableMessages()).toBeLessThanOrEqual(maximumWindowSize);
  expect(peer.getStatistics().toJSON().receiveMemory).toBeLessThanOrEqual(2 * maximumWindowSize);
  for (const index of range(count)) {
    expect(pattern(4 * KiB, index).equals(await peer.receive())).toBe(true);
  }
});

test('sends that nobody awaits are refused beyond maxWaitingBytes', async () => {
  const { client, sender, peer, thaw } = await frozenPair({ maxWaitingBytes: 100_000 });
  const sends = range(50).map((index) => failureOf(sender.send(String(index).padEnd(10_000))));
  expect(await sends.at(-1)).toMatchObject({ code: 'ERR_MOCKET_QUEUE_FULL', status: -3 });
  expect(client.getOutgoingBufferSize()).toBe(0);
  thaw();
  const taken = (await Promise.all(sends)).filter((result) => result.code === undefined);
  expect(taken).toHaveLength(10);
  expect((await closeAndCollect({ client, peer })).map(Number)).toEqual(range(10));
});

test('transmitRateLimit slows the sender, and the statistics say so', async () => {
  const { client, sender } = await pair({ transmitRateLimit: 200_000 });
  const startedAt = performance.now();
  await sender.deliver(pattern(60_000));
  expect(performance.now() - startedAt).toBeGreaterThan(200);
  await sender.send(pattern(16 * MiB));
  await until(() => client.getStatistics().getLimitedBy() === 'rate-limit');
});
