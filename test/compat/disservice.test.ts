import { encode } from 'cborg';
import { expect, test } from 'vitest';
import { Envelope } from '../../dist/dspro/adaptors/disservice/envelope.js';
import {
  decodePacket,
  encodePacket,
  linkStreamOf,
} from '../../dist/dspro/adaptors/disservice/packets.js';
import { Air, sharedKey } from '../dspro/disservice/air.js';
import { asRecorded, knownTypes, readSample, written } from './samples.js';

const { packets, sessionKey, datagrams, linkStream, dissemination } =
  readSample('disservice-1.json');

test.each(packets)('$packet.kind is read as recorded', ({ packet, bytes }) => {
  expect(asRecorded(decodePacket(bytes))).toEqual(packet);
});

test.each(written(packets))('$packet.kind is written as recorded', ({ packet, bytes }) => {
  expect(Buffer.from(encodePacket(packet))).toEqual(bytes);
});

test('every kind of packet has a sample', () => {
  const known = knownTypes((type) => decodePacket(encode([type])));
  expect(new Set(written(packets).map(({ bytes }) => bytes[1]))).toEqual(new Set(known));
});

test('a recorded datagram opens, in clear and sealed, and ours begin the same way', async () => {
  const BEFORE_STATION = 10;
  for (const { key, body, bytes } of datagrams) {
    const envelope = new Envelope(sessionKey, key ? await sharedKey(key) : undefined);
    const opened = envelope.unwrap(bytes);
    expect(envelope.receiverOf(opened.station).reclaim(opened.body)).toEqual(body);
    const ours = envelope.wrap(body);
    expect(ours).toHaveLength(bytes.length);
    expect(ours.subarray(0, BEFORE_STATION)).toEqual(bytes.subarray(0, BEFORE_STATION));
  }
});

test("a station's link stream is named as recorded", () => {
  expect(linkStreamOf(linkStream[1])).toEqual(linkStream);
});

test('a disseminated message travels as recorded', async () => {
  const air = new Air();
  const [a, b] = await air.joinAll('ab');
  b.subscribe('g');
  await air.say(a, dissemination.message.data, dissemination.message);
  const fragment = air.packets('fragment').find(({ stream: [group] }) => group === 'g');
  expect(Buffer.from(fragment.bytes)).toEqual(dissemination.bytes);
  expect(b.heard.disseminated).toMatchObject([dissemination.message]);
});
