import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { expect, onTestFinished, test } from 'vitest';
import { pack, SHAPES, unpack } from '../../dist/dspro/backbone/records.js';
import { hasNats, startHub, startServer } from '../dspro/nats/backbone.js';
import { until } from '../mocket/helpers.js';
import { asRecorded, readSample, written } from './samples.js';
import { onCopyOf } from './stores.js';

const { sessionKey, stream, subjects, messages: released } = readSample('nats-1.json');
const messages = [...released, ...readSample('nats-1-delivery.json').messages];
const bytesOf = (name) => messages.find(({ kind }) => kind === name).bytes;

test.each(messages)('$kind is read as recorded', ({ kind, fields, bytes }) => {
  expect(asRecorded(unpack(kind, bytes))).toEqual(fields);
});

test.each(written(messages))('$kind is written as recorded', ({ kind, fields, bytes }) => {
  expect(Buffer.from(pack(kind, fields))).toEqual(bytes);
});

test('every kind of message has a sample', () => {
  expect(new Set(written(messages).map(({ kind }) => kind))).toEqual(new Set(Object.keys(SHAPES)));
});

test.skipIf(!hasNats)('a hub reads and answers under the recorded names', async () => {
  const server = await startServer();
  const other = await connect({ servers: server.url });
  onTestFinished(() => other.close());
  const { streams } = await jetstreamManager(other);
  await streams.add({ name: stream, subjects: [subjects.log] });
  await jetstream(other).publish(subjects.log, bytesOf('record'));

  const hub = await startHub(server, 'base', { sessionKey, ...onCopyOf('dspro-store-2.sqlite') });
  expect(await until(() => hub.getMetadata('DSPro.g:scout:1'))).toMatchObject({
    dataId: 'DSPro.g:scout:0',
    metadata: { dataName: 'From another hub', source: 'scout' },
  });
  for (const subject of [subjects.base, subjects.everyHub]) {
    const { data } = await other.request(subject, bytesOf('question'), { timeout: 30_000 });
    expect(Buffer.from(data)).toEqual(bytesOf('answer'));
  }
});
