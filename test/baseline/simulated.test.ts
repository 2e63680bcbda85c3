import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Connection } from '../../bench/baseline/src/connection.js';
import { withDefaults } from '../../bench/baseline/src/options.js';
import { kinds, seededRandom, toBytes } from './scripted.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** Two connections over a virtual link that loses, duplicates and reorders. */
function pair(random, options) {
  const ends = [0, 1].map((side) => {
    const send = (packet) => {
      const bytes = toBytes(packet);
      expect(bytes.length).toBeLessThanOrEqual(options.mtu);
      const copies = random() < 0.1 ? 0 : random() < 0.05 ? 2 : 1;
      for (let copy = 0; copy < copies; copy++) {
        setTimeout(() => ends[1 - side].handleDatagram(bytes), 20 + random() * 10);
      }
    };
    const link = { ownTag: 1, peerTag: 1, violations: [], send, close() {} };
    return new Connection(link, withDefaults(options));
  });
  return ends;
}

test.each([0, 1, 2, 3, 4, 5, 6, 7])(
  'amid cancels, every other reliable message arrives once and whole (seed %i)',
  async (seed) => {
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const options = { mtu: seed & 1 ? 256 : 1450, maximumWindowSize: seed & 2 ? 4000 : 262_144 };
    const [from, to] = pair(random, options);
    const got = { rs: [], ru: [] };
    to.on('message', (data, flow) => got[flow].push(data.toString()));
    const sent = { rs: [], ru: [] };
    const kept = new Set();
    for (let index = 0; index < 150; index++) {
      const flow = random() < 0.5 ? 'rs' : 'ru';
      const sender = from.getSender(true, flow === 'rs');
      const text = `${index};`.repeat(1 + below(random() < 0.3 ? 1500 : 20));
      const tag = below(3);
      sent[flow].push(text);
      if (tag === 0) kept.add(text);
      sender.replace(text, tag, { priority: below(256), retryTimeout: tag === 2 ? 30 : 0 });
      await vi.advanceTimersByTimeAsync(below(80));
    }
    const closing = from.close();
    await vi.runAllTimersAsync();
    await closing;

    const arrived = new Set([...got.rs, ...got.ru]);
    expect(got.rs).toEqual(sent.rs.filter((text) => arrived.has(text)));
    expect(got.ru.sort()).toEqual(sent.ru.filter((text) => arrived.has(text)).sort());
    expect([...kept].filter((text) => !arrived.has(text))).toEqual([]);
    expect(arrived.size).toBeLessThan(150);
    expect([from, to].flatMap(kinds)).toEqual([]);
  },
);
