import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { Chunk, decode, Flag, isHandshake } from '../../bench/baseline/src/codec.js';
import { ABSENT, capturesAbsent, loadCaptures } from './captures.js';
import { kinds, scripted, toBytes } from './scripted.js';

const sha256 = (data) => createHash('sha256').update(data).digest('hex');

test('every captured datagram decodes, and encodes back to the same bytes', ({ skip }) => {
  skip(capturesAbsent, ABSENT);
  const captures = loadCaptures();
  expect(captures.length).toBeGreaterThan(20);
  for (const { name, datagrams } of captures) {
    for (const { bytes, hex } of datagrams) {
      const packet = decode(bytes);
      // Prerequisites are skipped on reading, and never written.
      if (packet.flags & Flag.Prerequisites) continue;
      expect(packet.violation, name).toBeUndefined();
      expect(toBytes(packet).toString('hex'), name).toBe(hex);
    }
  }
});

test('replaying one side of a capture delivers what the other side received', ({ skip }) => {
  skip(capturesAbsent, ABSENT);
  for (const { name, datagrams, expected } of loadCaptures()) {
    for (const [from, to] of [
      ['client', 'server'],
      ['server', 'client'],
    ]) {
      const arrived = datagrams.filter((line) => line.from === from && !line.dropped);
      const first = arrived.map(({ bytes }) => decode(bytes)).find((p) => !isHandshake(p.main));
      const { connection, messages } = scripted({}, first.validation);
      for (const { bytes } of arrived) connection.handleDatagram(bytes);
      connection.destroy();

      // With cross sequencing on, the recorded receiver wrongly discarded half of the messages.
      const crossed = name === 'crossseq-on' && from === 'client';
      const wanted = crossed ? expected[from].sent : expected[to].received;
      const got = messages.map(({ data, flow, tag }) => ({ flow, tag, sha256: sha256(data) }));
      const ofFlow = (list, flow) => {
        const lines = list
          .filter((message) => (name === 'stream' ? flow === 'rs' : message.flow === flow))
          .map((message) => `${name === 'stream' ? 0 : message.tag} ${message.sha256}`);
        return flow.endsWith('s') ? lines : lines.sort();
      };
      for (const flow of ['rs', 'ru', 'us', 'uu']) {
        expect(ofFlow(got, flow), `${name}, ${flow} from ${from}`).toEqual(ofFlow(wanted, flow));
      }
      expect(kinds(connection), `${name} from ${from}`).toEqual(knownFaults(name, from));
    }
  }
});

test('the captured SAck and Cancelled blocks land in the right flows', ({ skip }) => {
  skip(capturesAbsent, ABSENT);
  const { datagrams } = loadCaptures().find(({ name }) => name === 'replace-loss');
  const packets = datagrams.map(({ bytes }) => decode(bytes));
  const data = packets.filter(({ main, cancelled }) => main === Chunk.Data && cancelled);
  expect(data.map(({ cancelled }) => cancelled)).toEqual([
    { rs: [[1, 1]], ru: [] },
    { rs: [[1, 2]], ru: [] },
    { rs: [], ru: [[0, 0]] },
  ]);
  expect(packets.findLast(({ sack }) => sack).sack).toMatchObject({
    rsCumulative: 3,
    ruCumulative: 1,
  });
});

/** IHMC's sender itself provokes two of the faults of IHMC's receiver. */
function knownFaults(name, from) {
  if (from === 'server') return [];
  if (name === 'crossseq-on') return ['nonzero-prerequisites'];
  return name === 'retry-timeout' ? ['cancelled-without-new-packet'] : [];
}
