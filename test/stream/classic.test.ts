import { hash } from 'node:crypto';
import { StreamMocket } from 'mockets';
import { expect, onTestFinished, test } from 'vitest';
import * as baseline from '../../bench/baseline/src/index.js';
import { ABSENT, capturesAbsent, loadCaptures } from '../baseline/captures.js';
import { kinds } from '../baseline/scripted.js';
import { replayClient } from '../classic/replay.js';
import { HOST, pattern } from '../mocket/helpers.js';
import { owned, readAll } from './helpers.js';

test("a classic peer gets messages that IHMC's reader can hold, and a close as the end", async () => {
  const server = await baseline.listen(0, HOST);
  onTestFinished(() => void server.close());
  const [ours, theirs] = await Promise.all([
    StreamMocket.connect(HOST, server.port).then(owned),
    server.accept(),
  ]);
  const messages = [];
  theirs.on('message', (message) => messages.push(Buffer.from(message)));
  await theirs.getSender(true, true).send(pattern(1450));
  const data = pattern(300_000);
  ours.end(data);
  const [received] = await Promise.all([readAll(ours), theirs.closed]);

  expect(received).toEqual(pattern(1450));
  expect(Buffer.concat(messages).equals(data)).toBe(true);
  expect(messages.filter(({ length }) => length < 1 || length > 1430)).toEqual([]);
  expect(kinds(theirs)).toEqual([]);
});

test("a recording of IHMC's StreamMocket reads as what it wrote", async ({ skip }) => {
  skip(capturesAbsent, ABSENT);
  const capture = loadCaptures().find(({ name }) => name === 'stream');
  const received = await readAll(new StreamMocket(await replayClient(capture)));
  let start = 0;
  for (const { length, sha256 } of capture.expected.client.sent) {
    expect(hash('sha256', received.subarray(start, start + length))).toBe(sha256);
    start += length;
  }
  expect(received.length).toBe(start);
});
