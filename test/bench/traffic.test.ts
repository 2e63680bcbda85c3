import { describe, expect, test } from 'vitest';
import { median, percentile } from '../../bench/common/statistics.mjs';
import { unframe } from '../../bench/common/transports/framing.mjs';
import { WORKLOADS } from '../../bench/links/catalogue.mjs';
import { trafficOf } from '../../bench/links/plan.mjs';
import { BULK, compose, URGENT } from '../../bench/links/traffic/messages.mjs';
import { Tally } from '../../bench/links/traffic/tally.mjs';
import { overStreams, PREFIX } from '../../bench/links/transports/streams.mjs';

test('medians and percentiles sort by value', () => {
  expect(median([100, 9, 20])).toBe(20);
  expect(median([100, 9, 20, 30])).toBe(25);
  const descending = Array.from({ length: 600 }, (_, i) => 600 - i);
  expect(percentile(descending, 99)).toBe(594);
});

describe('the receiver', () => {
  test('counts goodput within the run, and again without start-up', () => {
    const tally = new Tally(WORKLOADS.flood, 4000);
    for (const [serial, at] of [500, 1500, 2500, 3500, 4001].entries()) {
      tally.record(compose(BULK, serial, 1024), at);
    }
    expect(tally.figures()).toEqual({
      wrong: 0,
      goodput: 8192,
      settledGoodput: 8192,
      longestStall: 1000,
    });
  });

  test('counts a stall that lasts until the end', () => {
    const tally = new Tally(WORKLOADS.flood, 4000);
    tally.record(compose(BULK, 0, 1024), 1500);
    expect(tally.figures().longestStall).toBe(2500);
  });

  test('times frames that are sized for the link and due every 40 ms', () => {
    const { workload } = trafficOf({ link: 'satellite', workload: 'video', transport: 'mockets' });
    const tally = new Tally(workload, 4000);
    for (let frame = 0; frame < 100; frame++) {
      tally.record(compose(URGENT, frame, 20_000), frame * 40 + (frame < 10 ? 700 : 30));
    }
    expect(tally.figures()).toMatchObject({ wrong: 0, medianDelay: 30, delay95: 700, arrived: 1 });
  });

  const damaged = compose(BULK, 0, 16_384);
  damaged[9000] ^= 1;
  test.each([
    ['a gap', [compose(BULK, 1, 16_384)]],
    ['a flipped bit', [damaged]],
    ['a cut message', [compose(BULK, 0, 16_000)]],
    ['an empty message', [Buffer.alloc(0)]],
    ['a duplicate', [compose(URGENT, 0, 100), compose(URGENT, 0, 100)]],
  ])('notices %s', (_, messages) => {
    const tally = new Tally(WORKLOADS.urgent, 1000);
    for (const message of messages) tally.record(message, 10);
    expect(tally.figures().wrong).toBe(1);
  });

  test('counts a missing urgent message at its age', () => {
    const tally = new Tally(WORKLOADS.sparse, 400);
    for (const serial of [0, 2, 3]) tally.record(compose(URGENT, serial, 100), serial * 100 + 30);
    expect(tally.figures()).toEqual({
      wrong: 0,
      medianDelay: 30,
      delay95: 300,
      tailDelay: 300,
      arrived: 0.75,
    });
  });

  test('averages age over time, and ignores an overtaken update', () => {
    const tally = new Tally(WORKLOADS.fresh, 1000);
    for (let track = 1; track < 50; track++) {
      tally.record(compose(track, 5, 200), 500);
      tally.record(compose(track, 1, 200), 750);
    }
    expect(tally.figures()).toEqual({ wrong: 0, meanAge: 255, worstAge: 500 });
  });
});

test('a stream peer gets one corked write with the newest update of each track', async () => {
  const writes = [];
  const outlet = await overStreams(async () => async (it) => writes.push(it), WORKLOADS.fresh);
  outlet.update(Buffer.from('stale'), 1);
  outlet.update(Buffer.from('other'), 2);
  await outlet.update(Buffer.from('fresh'), 1);
  expect(writes).toHaveLength(1);

  const messages = [];
  const feed = unframe(PREFIX, (message) => messages.push(String(message)));
  for (const byte of writes[0]) feed(Buffer.of(byte));
  expect(messages).toEqual(['fresh', 'other']);
});
