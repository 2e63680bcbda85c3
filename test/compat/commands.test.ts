import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FROM_RECEIVER, FROM_SENDER } from '../../dist/cli/mockets/files/protocol.js';
import { shorten } from '../../dist/cli/mockets/files/short-forms.js';
import { FROM_CLIENT, FROM_SERVER } from '../../dist/cli/mockets/perf/protocol.js';
import * as tunnelFrames from '../../dist/cli/mockets/tunnel/frames.js';
import { at, greeted, listening, mockets } from '../cli/helpers.js';
import { temporaryFiles } from '../config/files.js';
import { dial } from '../mocket/helpers.js';
import { readSample, samplePath } from './samples.js';

const { tunnel, files, perf } = readSample('commands-1.json');
const pipeline = readSample('commands-pipeline-1.json');
const { decode, encode, costOf } = tunnelFrames;

test.each(tunnel.frames)('$name of a tunnel is as recorded', ({ name, frame, bytes }) => {
  expect(tunnelFrames).toHaveProperty(name, frame.type);
  expect(decode(bytes)).toEqual(frame);
  expect(encode(frame)).toEqual(bytes);
});

test("a tunnel's reasons and credit are as recorded, and it has no other frames", () => {
  expect({ ...tunnelFrames }).toMatchObject(tunnel.constants);
  expect(costOf(Buffer.from('hello'))).toBe(tunnel.costOfHello);
  for (let type = tunnel.frames.length; type < 256; type++) {
    for (const { bytes } of tunnel.frames) {
      expect(() => decode(Buffer.of(type, ...bytes.subarray(1)))).toThrow('malformed');
    }
  }
});

const filesFrom = (end) =>
  [...files.conversation, ...pipeline.conversation].flatMap(({ from, message }) =>
    from === end && message ? [message] : [],
  );

test.each([
  ["a file's sender", FROM_SENDER, filesFrom('sender')],
  ["a file's receiver", FROM_RECEIVER, filesFrom('receiver')],
  ['a perf client', FROM_CLIENT, perf.fromClient],
  ['a perf server', FROM_SERVER, perf.fromServer],
])('every message of %s has a sample, and is read as recorded', (_, schema, messages) => {
  for (const message of messages) expect(schema.parse(message)).toEqual(message);
  const known = (schema.options ?? [schema]).map(({ shape }) => shape.type.value);
  expect(new Set(messages.map(({ type }) => type))).toEqual(new Set(known));
});

test('a receiver resumes a recorded part, in the recorded conversation', async () => {
  const path = temporaryFiles(files.before);
  const receiver = await listening(`receive ${at(0)} --dir`, path('.'));
  const sender = await greeted(receiver.port, 'files');
  for (const { from, message, data } of files.conversation) {
    if (from === 'sender') await sender.send(true, true, data ?? JSON.stringify(message));
    else expect(JSON.parse(await sender.receive())).toMatchObject(message);
  }
  const after = readdirSync(path('.')).map((name) => [name, readFileSync(path(name), 'utf8')]);
  expect(Object.fromEntries(after)).toEqual(files.after);
});

test('a receiver announces its additions, and takes the recorded pipeline of a folder', async () => {
  const path = temporaryFiles({});
  const sender = await dial((await listening(`receive ${at(0)} --dir`, path('.'))).port);
  await sender.send(true, true, pipeline.greeting.client);
  const [, , version, , ...additions] = String(await sender.receive()).split(/\s/);
  expect(version).toBe('1');
  expect(additions).toEqual(expect.arrayContaining(pipeline.greeting.additions));
  for (const { from, header, message, data } of pipeline.conversation) {
    if (message && data) expect(shorten(message)).toEqual(data);
    if (from === 'sender') {
      await sender.gsend(true, true, [header, data ?? JSON.stringify(message)]);
    } else {
      const bytes = await sender.receive();
      expect([bytes.subarray(0, 3), JSON.parse(bytes.subarray(3))]).toEqual([header, message]);
    }
  }
  const after = readdirSync(path('maps'), { withFileTypes: true }).map((entry) => [
    entry.name,
    entry.isFile() ? readFileSync(path(`maps/${entry.name}`), 'utf8') : null,
  ]);
  expect(Object.fromEntries(after)).toEqual(pipeline.after);
});

test('a recorded trace can be plotted', async () => {
  const output = temporaryFiles({})('trace.svg');
  const { code, stderr } = await mockets('plot --output', output, samplePath('trace-1.jsonl'))
    .ended;
  expect([code, stderr]).toEqual([0, '']);
  expect(readFileSync(output, 'utf8')).toContain('>migrated<');
});
