import { Mocket } from 'mockets';
import { expect, test } from 'vitest';
import {
  closeOf,
  FLOWS,
  failureOf,
  MiB,
  newMocket,
  pair,
  pattern,
  range,
  receiveTexts,
  relayedPair,
  until,
} from './helpers.js';

const NONE = {
  reliableSequenced: 0,
  reliableUnsequenced: 0,
  unreliableSequenced: 0,
  unreliableUnsequenced: 0,
};

test('before connecting, counts are zero and estimates are -1', () => {
  const statistics = newMocket().getStatistics();
  expect(statistics.toJSON()).toMatchObject({
    sentPacketCount: 0,
    estimatedRTT: -1,
    estimatedBandwidth: -1,
    minimumRTT: -1,
    pacingRate: -1,
    congestionPhase: '',
  });
  expect(statistics.getOverallMessageStatistics()).toEqual({
    sent: NONE,
    received: NONE,
    cancelled: 0,
    expired: 0,
  });
  expect([statistics.getHighestTag(), Mocket.getMaximumMTU()]).toEqual([0, 2048]);
});

test('the view is live, and tells of a lossy transfer', async () => {
  const { client, sender, peer, relay } = await relayedPair({ loss: 0.1, delay: 5 });
  const [ours, theirs] = [client.getStatistics(), peer.getStatistics()];
  await sender.deliver(pattern(300_000));
  expect([ours.getSentByteCount(), theirs.getReceivedByteCount()]).toEqual([300_000, 300_000]);
  expect(ours.getSentWireByteCount()).toBeGreaterThan(300_000);
  expect(theirs.getReceivedPacketCount()).toBeLessThan(ours.getSentPacketCount());
  expect(relay.traffic().toServer.lost).toBeGreaterThan(0);
  expect(ours.getLostPacketCount()).toBeGreaterThan(0);
  expect(ours.getRetransmittedPacketCount()).toBeGreaterThan(0);
  expect(ours.getLossRate()).toSatisfy((rate) => rate > 0 && rate < 1);
  expect(ours.getEstimatedRTT()).toBeGreaterThan(5);
  expect(ours.toJSON()).toSatisfy((it) => it.minimumRTT > 0 && it.minimumRTT <= it.estimatedRTT);
  expect(ours.getEstimatedBandwidth()).toBeGreaterThan(0);
  expect(ours.getPacingRate()).toBeGreaterThan(0);
  expect(ours.getCongestionPhase()).toMatch(/^\w/);
  expect(ours.getLimitedBy()).toBe('application');
});

test('queue sizes tell unsent messages from unacknowledged ones', async () => {
  const { client, sender } = await relayedPair({ outage: true });
  const statistics = client.getStatistics();
  await sender.send(pattern(10));
  await client.send(true, false, pattern(4 * MiB));
  await until(() => statistics.getPendingPacketQueueSize() === 0);
  for (const size of [30, 40]) failureOf(client.send(true, false, pattern(size)));
  expect(statistics.toJSON()).toMatchObject({
    reliableSequencedDataSize: 10,
    reliableSequencedPacketQueueSize: 1,
    reliableUnsequencedDataSize: 4 * MiB,
    reliableUnsequencedPacketQueueSize: 1,
    pendingDataSize: 70,
    pendingPacketQueueSize: 2,
    limitedBy: 'network',
  });
});

test.each(['open', 'closed'])('messages are counted by flow and by tag while %s', async (state) => {
  const { client, peer } = await pair();
  for (const [index, { reliable, sequenced }] of FLOWS.entries()) {
    for (const _ of range(index + 1))
      await client.send(reliable, sequenced, 'x', { tag: index * 100 });
  }
  await receiveTexts(peer, 10);
  if (state === 'closed') await Promise.all([client.close(), closeOf(peer)]);
  const [ours, theirs] = [client.getStatistics(), peer.getStatistics()];
  const all = {
    reliableSequenced: 1,
    reliableUnsequenced: 2,
    unreliableSequenced: 3,
    unreliableUnsequenced: 4,
  };
  expect(ours.getOverallMessageStatistics()).toMatchObject({ sent: all, received: NONE });
  expect(theirs.getOverallMessageStatistics()).toMatchObject({ sent: NONE, received: all });
  expect(ours.getMessageStatisticsForType(100).sent).toEqual({ ...NONE, reliableUnsequenced: 2 });
  expect(theirs.getMessageStatisticsForType(200).received).toEqual({
    ...NONE,
    unreliableSequenced: 3,
  });
  expect([0, 100, 101].map((tag) => ours.isTagUsed(tag))).toEqual([false, true, false]);
  expect(ours.getHighestTag()).toBe(300);
});

test('after the close each getter keeps its figure, whatever is done to a snapshot', async () => {
  const { client, sender } = await pair();
  await sender.send(pattern(5000));
  await client.close();
  const statistics = client.getStatistics();
  statistics.toJSON().sentByteCount = 0;
  const figures = JSON.parse(JSON.stringify(statistics));
  expect(figures.sentByteCount).toBe(5000);
  expect(Object.keys(figures).sort()).toEqual(
    Object.keys(newMocket().getStatistics().toJSON()).sort(),
  );
  for (const [name, value] of Object.entries(figures)) {
    const getter = statistics[`get${name[0].toUpperCase()}${name.slice(1)}`];
    if (getter) expect(getter.call(statistics), name).toBe(value);
  }
});
