import { inflateRawSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { DICTIONARY } from '../../dist/dspro/protocol/dictionary.js';
import { decodeFrame, encodeFrame } from '../../dist/dspro/protocol/frame.js';
import { tcpClient } from '../cli/helpers.js';
import { hasData } from '../dspro/nodes/simulation.js';
import { startRecorded } from '../dspro/nodes/start.js';
import { HOST, until } from '../mocket/helpers.js';
import { asRecorded, knownTypes, readSample, written } from './samples.js';

const { dictionary, messages: released } = readSample('dspro-messages-1.json');
const messages = [...released, ...readSample('dspro-messages-1-delivery.json').messages];

test.each(messages)('$kind is read as recorded', ({ kind, body, bytes }) => {
  expect(asRecorded(decodeFrame(bytes))).toEqual({ kind, body });
});

test.each(written(messages))('$kind is written as recorded', ({ kind, body, bytes }) => {
  expect(Buffer.concat(encodeFrame(kind, body, false))).toEqual(bytes);
});

test('a peer that has announced no feature is sent no addition, and none is read from it', () => {
  for (const { kind, body, bytes } of messages.filter(({ kind }) => kind === 'ack')) {
    const { stored, refused } = body;
    expect(decodeFrame(bytes, false)).toEqual({ kind, body: { stored, refused } });
    expect(encodeFrame(kind, body, false, false)).toEqual(encodeFrame(kind, { stored, refused }));
  }
  expect(decodeFrame(messages.find(({ kind }) => kind === 'claim').bytes, false)).toBeUndefined();
});

test('a long head is deflated with the recorded dictionary', () => {
  expect(String(DICTIONARY)).toBe(dictionary);
  const { body, bytes } = messages.find(({ kind }) => kind === 'item');
  const [deflated] = encodeFrame('item', body);
  expect(deflated[0]).toBe(bytes[0] | 0x80);
  const head = inflateRawSync(deflated.subarray(5), { dictionary: Buffer.from(dictionary) });
  expect(head).toEqual(bytes.subarray(5, -body.payload.length));
});

test('every kind of message has a sample', () => {
  const known = knownTypes((type) => (type < 64 ? decodeFrame(Buffer.of(type)) : undefined));
  expect(new Set(written(messages).map(({ bytes }) => bytes[0] & 0x3f))).toEqual(new Set(known));
});

test('a node learns the context, position and message in a recorded TCP session', async () => {
  const { frames, context, message, chunks } = readSample('dspro-tcp-session-1.json');
  const base = await startRecorded({
    nodeId: 'base',
    sessionKey: 'exercise',
    mockets: { enabled: false },
    tcp: { enabled: true, port: 0, interfaces: [HOST] },
  });
  const team = tcpClient(base.addresses.tcp[0].port).resume();
  team.write(Buffer.concat(frames.map(({ bytes }) => bytes)));
  await until(() => hasData(base, message.id) || base.heard.warning.length > 0);

  expect(base.heard.warning).toEqual([]);
  expect(base.getNodeContext('team').toJSON()).toMatchObject(context);
  expect(base.getMetadata(message.id)).toMatchObject(message);
  expect(base.getChunks(message.id)).toMatchObject(chunks);
});
