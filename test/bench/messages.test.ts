import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { unframe } from '../../bench/common/transports/framing.mjs';
import { PREFIX, packing } from '../../bench/speed/comparison/writers.mjs';
import { blank, Checker, stamp } from '../../bench/speed/messages.mjs';
import { flood } from '../../bench/speed/traffic.mjs';

const SIZE = 4096;
const message = (serial) => stamp(blank(SIZE), serial);

function checkerAfter(serials, options) {
  const checker = new Checker(SIZE, options);
  for (const serial of serials) checker.check(message(serial));
  return checker;
}

describe('the checker', () => {
  test('refuses a message that is skipped, repeated or cut short', () => {
    expect(() => checkerAfter([0, 2])).toThrow('place 1 is number 2');
    expect(() => checkerAfter([0, 0])).toThrow('place 1 is number 0');
    expect(() => checkerAfter([1, 0, 1], { anyOrder: true })).toThrow('place 2 is number 1');
    expect(() => checkerAfter([]).check(message(0).subarray(4))).toThrow('has 4092 bytes');
  });

  test("notices a packet's worth of another message, wherever it is", () => {
    for (let at = 4; at < SIZE; at += 100) {
      const mixed = message(1);
      message(7).copy(mixed, at, at, at + 1100);
      expect(() => checkerAfter([0]).check(mixed)).toThrow('is damaged');
    }
  });

  test.each([
    [64, {}],
    [1, { thorough: true }],
  ])('notices one flipped bit in message %i with %o', (serial, options) => {
    const flipped = message(serial);
    flipped[500] ^= 1;
    const checker = checkerAfter(Array(serial).keys(), options);
    expect(() => checker.check(flipped)).toThrow('is damaged');
  });

  test('knows at the end what is missing or extra', () => {
    expect(() => checkerAfter([0, 1]).expect(2)).not.toThrow();
    expect(() => checkerAfter([0, 1]).expect(3)).toThrow('Message 2 of 3 never arrived');
    expect(() => checkerAfter([0, 1]).expect(1)).toThrow('2 messages arrived, of 1 sent');
    const replaced = checkerAfter([3, 0, 2], { anyOrder: true });
    expect(() => replaced.expect(4, 2)).not.toThrow();
    expect(() => replaced.expect(4)).toThrow('Message 1 of 4 never arrived');
  });
});

test('packed messages come out whole, however the stream is cut', async () => {
  const property = fc.asyncProperty(
    fc.array(fc.uint8Array({ maxLength: 40 })),
    fc.integer({ min: 1, max: 100 }),
    async (sent, cut) => {
      const received = [];
      const read = unframe(PREFIX, (it) => received.push(new Uint8Array(it)));
      const send = packing(async (bytes) => {
        for (let at = 0; at < bytes.length; at += cut) read(bytes.subarray(at, at + cut));
      });
      for (const it of sent) send(it);
      await new Promise(setImmediate);
      expect(received).toEqual(sent);
    },
  );
  await fc.assert(property, { seed: 1 });
});

test('a packed flood waits for a slow stream, and loses nothing between slabs', async () => {
  const checker = new Checker(SIZE, { thorough: true });
  const read = unframe(PREFIX, (it) => checker.check(it));
  const send = packing(async (bytes) => {
    for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate);
    read(bytes);
  });
  let ahead = 0;
  await flood(send, SIZE, (sent) => {
    ahead = Math.max(ahead, sent - checker.count);
    return sent < 1000;
  });
  await expect.poll(() => checker.count, { timeout: 30_000 }).toBe(1000);
  expect(ahead * SIZE).toBeLessThan(600_000);
});
