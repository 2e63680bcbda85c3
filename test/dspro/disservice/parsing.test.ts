import { encode } from 'cborg';
import fc from 'fast-check';
import { parseConfig } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { Bundle, Cache } from '../../../dist/dspro/adaptors/disservice/cache.js';
import { decodePacket, encodePacket } from '../../../dist/dspro/adaptors/disservice/packets.js';
import { numbersIn, Ranges } from '../../../dist/dspro/adaptors/disservice/ranges.js';
import { range } from '../../mocket/helpers.js';
import { Air, HEADER } from './air.js';

const SEEDED = { seed: 1, numRuns: 300 };

const count = fc.oneof(fc.nat(4), fc.constantFrom(65_535, 2 ** 49 - 1));
const token = fc.string({ maxLength: 32 });
const bytes = fc.uint8Array({ maxLength: 40 });
const stream = fc.tuple(fc.constantFrom('g', ':', '語'), fc.constantFrom('x', 'y'), count);
const ranges = fc
  .uniqueArray(count, { maxLength: 6 })
  .map((all) => all.sort((a, b) => a - b).flatMap((end, i) => (i % 2 ? [[all[i - 1], end]] : [])));
const of = (kind, fields) => fc.record({ kind: fc.constant(kind), ...fields });

function packets(station = token) {
  const ends = { to: station, fromEnd: count, toEnd: fc.option(count), number: count };
  const place = { total: fc.constantFrom(2, 65_536), index: fc.nat(1) };
  return fc.oneof(
    of('challenge', { to: station, nonce: token }),
    of('proof', { nonce: token }),
    of('beacon', { holdings: fc.array(fc.tuple(stream, ranges), { maxLength: 3 }) }),
    of('fragment', { stream, sequence: count, ...place, lifeLeft: fc.option(count), bytes }),
    of('request', { stream, sequence: count, holder: fc.option(station), ranges }),
    of('frame', {
      ...ends,
      turn: fc.option(count),
      parts: fc.array(fc.oneof(bytes, count), { maxLength: 2 }),
    }),
    of('receipt', ends),
  );
}

test('every packet reads back as it was written', () => {
  const readsBack = (packet) => void expect(decodePacket(encodePacket(packet))).toEqual(packet);
  fc.assert(fc.property(packets(), readsBack), SEEDED);
});

test('version 1 stays as it is, and later types and fields are passed over', () => {
  const request = {
    kind: 'request',
    stream: ['g', 'a', 1],
    sequence: 2,
    holder: null,
    ranges: [[3, 4]],
  };
  expect(Buffer.from(encodePacket(request)).toString('hex')).toBe('850483616761610102f681820304');
  expect(decodePacket(encode([1, 'n', 'later']))).toEqual({ kind: 'proof', nonce: 'n' });
  expect(decodePacket(encode([99]))).toBeUndefined();
});

test.each([
  ['an index past the total', [3, ['g', 'a', 0], 0, 2, 2, null, new Uint8Array()]],
  ['too many fragments', [3, ['g', 'a', 0], 0, 65_537, 0, null, new Uint8Array()]],
  ['names too long', [4, ['g'.repeat(512), 'a', 0], 0, null, []]],
  ['ranges that overlap', [4, ['g', 'a', 0], 0, null, range(2).map(() => [0, 9])]],
  ['too many ranges', [4, ['g', 'a', 0], 0, null, range(97).map((i) => [i, i + 1])]],
])('a packet with %s is refused', (_, fields) => {
  expect(() => decodePacket(encode(fields))).toThrow('malformed');
});

test('a node goes on working after a neighbour has sent nonsense, well formed or not', async () => {
  const air = new Air();
  const [a, b, c] = await air.joinAll('abc', { disservice: { deadPeerInterval: 4000 } });
  b.subscribe('*', { groupReliable: true, sequenced: true });
  const headerOf = (name) =>
    air.sent.find(({ from }) => from === name).datagram.subarray(0, HEADER);
  const wellFormed = packets(fc.constant(headerOf('b').toString('base64url', 10))).map(
    encodePacket,
  );
  const damaged = fc
    .tuple(wellFormed, fc.nat(30), fc.nat(255))
    .map(([body, at, byte]) => Uint8Array.from(body).fill(byte, at, at + 1));
  await c.close();
  const bodies = fc.sample(fc.oneof(wellFormed, damaged, bytes), SEEDED);
  for (const body of [...bodies, Buffer.alloc(1300, 0x81)]) {
    air.transmit('c', Buffer.concat([headerOf('c'), body]));
  }
  await air.run(10_000);
  await air.say(a, 'still here');
  expect(b.texts().at(-1)).toBe('still here');
  expect(b.heard.warning.join()).toContain('DisService ignores a packet from c');
});

test('ranges behave as a set of numbers', () => {
  const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(40), fc.nat(8)));
  const behaves = (all) => {
    const [set, model] = [new Ranges(), new Set()];
    for (const [isAdd, start, length] of all) {
      if (isAdd) for (const i of range(length)) model.add(start + i);
      if (isAdd) set.add(start, start + length);
      else for (const each of [set, model]) each.delete(start);
    }
    const members = range(50).filter((i) => model.has(i));
    expect(range(50).filter((i) => set.has(i))).toEqual(members);
    expect([...numbersIn(set.within([[0, 50]]))]).toEqual(members);
    expect([...numbersIn(set.missingFrom([[0, 30]]))]).toEqual(
      range(30).filter((i) => !model.has(i)),
    );
  };
  fc.assert(fc.property(steps, behaves), SEEDED);
});

test('a full cache drops the oldest that it owes to nobody', () => {
  const cache = new Cache(4000);
  for (const sequence of range(5)) {
    const bundle = new Bundle(['g', 'a', 0], sequence, 1, Number.POSITIVE_INFINITY);
    bundle.pins = Number(sequence === 0);
    cache.put(bundle, 0, { bytes: Buffer.alloc(1000), airedAt: 0 });
  }
  expect([...numbersIn(cache.shelfOf(['g', 'a', 0]).whole.runs)]).toEqual([0, 3, 4]);
});

test('the keys that apply are read, and the rest are warned of', () => {
  const { disservice, mockets, warnings } = parseConfig(`
    aci.dspro.adaptor.disservice.enable=true
    nms.transmission.mode=0
    nms.transmission.outgoingAddr=192.0.2.255
    aci.disService.networkMessageService.port=6669
    aci.disService.netIFs=192.0.2.1
    aci.disService.nodeConfiguration.bandwidth=64
    aci.disService.worldstate.deadPeer.interval=10000
    aci.disService.reassembler.request.time=3000
    aci.disService.forwarding.mode=1`);
  expect(disservice).toMatchObject({
    mode: 'broadcast',
    broadcastAddress: '192.0.2.255',
    port: 6669,
    interfaces: ['192.0.2.1'],
    bandwidth: 64,
    deadPeerInterval: 10_000,
    requestInterval: 3000,
  });
  expect(mockets.enabled).toBe(false);
  expect(warnings).toEqual([expect.stringContaining('DisService forwards nothing')]);
  expect(() => parseConfig('nms.transmission.outgoingAddr=192.0.2.1')).toThrow('from 224.0.0.0');
  expect(() => parseConfig('aci.disService.worldstate.keepAlive.interval=20000')).toThrow('twice');
});
