import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Chunk, decode, Flag, Flow } from '../../bench/baseline/src/codec.js';
import { datagram, kinds, scripted } from './scripted.js';

const data = (flags, sequence, fields = {}) =>
  datagram({
    flags: Flag.Base | flags,
    sequence,
    main: Chunk.Data,
    body: Buffer.from('x'),
    ...fields,
  });
const join = (bytes, hex) => Buffer.concat([bytes, Buffer.from(hex, 'hex')]);
const cancel = (first, last, fields = {}) =>
  datagram({ cancelled: { rs: [[first, last]], ru: [] }, ...fields });
const cookieEcho = datagram({ main: Chunk.CookieEcho, body: Buffer.alloc(68) });
const shutdown = datagram({ main: Chunk.Shutdown });
const nudge = (sequence) => ({ flags: Flag.Base | Flow.rs, sequence });

function violationsOf(datagrams) {
  const { connection } = scripted();
  for (const bytes of datagrams) connection.handleDatagram(bytes);
  connection.destroy();
  return kinds(connection);
}

test.each([
  ['datagram-too-short', [Buffer.alloc(13)]],
  ['datagram-too-long', [data(Flow.rs, 0, { body: Buffer.alloc(2029) })]],
  ['zero-length-chunk', [join(data(Flow.rs, 0), '00000000')]],
  ['bad-chunk-length', [data(Flow.rs, 0).subarray(0, -1)]],
  ['bad-block', [join(datagram({}), '10030007210007')]],
  ['main-chunk-not-first', [join(datagram({ timestamp: 1n }), '20010007000078')]],
  ['two-data-chunks', [join(data(Flow.rs, 0), '20010007000078')]],
  ['empty-data', [data(Flow.rs, 0, { body: Buffer.alloc(0) })]],
  ['bad-key-trailer', [cookieEcho]],
  ['bad-key-trailer', [join(cookieEcho, '00010000ff')]],
  ['nonzero-prerequisites', [Buffer.from(`1017000400000000000700000000${'01'.repeat(8)}`, 'hex')]],
  ['wrong-validation-tag', [datagram({ validation: 8 })]],
  ['control-flow', [data(Flag.Control, 0)]],
  ['fragments-not-consecutive', [data(Flow.rs | Flag.Last, 0)]],
  [
    'fragments-not-consecutive',
    [data(Flow.ru | Flag.First, 0), data(Flow.ru, 1), data(Flow.ru | Flag.Last, 2)],
  ],
  [
    'fragments-not-consecutive',
    [data(Flow.rs | Flag.Last, 2), datagram(nudge(1)), data(Flow.rs | Flag.First, 0)],
  ],
  ['cancelled-range-wraps', [cancel(0xfffffffe, 1)]],
  ['cancelled-range-repeated', [cancel(0, 1), cancel(0, 1)]],
  ['cancelled-without-new-packet', [data(Flow.rs, 1), cancel(0, 0), shutdown]],
])('records %s', (kind, datagrams) => {
  expect(violationsOf(datagrams)).toEqual([kind]);
});

test.each([
  ['a datagram of 2048 bytes', [data(Flow.rs, 0, { body: Buffer.alloc(2028) })]],
  ['an unknown chunk and three bytes after Data', [join(data(Flow.rs, 0), '80010004000000')]],
  ['a message that stops short', [data(Flow.rs | Flag.First, 0), data(Flow.rs, 1)]],
  ['fragments behind a cancelled one', [cancel(0, 0), data(Flow.rs | Flag.Last, 1)]],
  ['Cancelled on a new rs packet', [data(Flow.rs, 1), cancel(0, 0, nudge(2)), shutdown]],
])('allows %s', (_, datagrams) => {
  expect(violationsOf(datagrams)).toEqual([]);
});

test('a damaged datagram never throws, and never yields a body beyond its end', () => {
  const blocks = { rs: [[2, 5]], ru: [[9, 9]] };
  const whole = data(Flow.rs, 0, { timestamp: 1n, cancelled: blocks, sack: { ...blocks } });
  const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 4 });
  const property = fc.property(edits, fc.nat(whole.length), (changes, cut) => {
    const bytes = Buffer.from(whole);
    for (const [at, value] of changes) bytes[at] = value;
    for (const damaged of [bytes, bytes.subarray(0, cut)]) {
      expect(decode(damaged).body.length).toBeLessThanOrEqual(Math.max(0, damaged.length - 18));
      violationsOf([damaged]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
