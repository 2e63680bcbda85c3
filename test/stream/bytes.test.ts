import { once } from 'node:events';
import { StreamMocket } from 'mockets';
import { expect, test } from 'vitest';
import { KiB, MiB, pair, pattern, until } from '../mocket/helpers.js';
import { owned, readAll, streamPair } from './helpers.js';

test.each(['sealed', 'classic'])('writes of every size arrive in order on %s', async (wire) => {
  const { client, peer } = await streamPair({ wire }, { loss: 0.03, reorder: 0.05, delay: 2 });
  const data = pattern(MiB);
  const sizes = [1, 0, 16_384, 16_385, 7, 200_000, 1430, 1431, 65_536, 300];
  for (let start = 0, turn = 0; start < data.length; turn++) {
    const end = start + sizes[turn % sizes.length];
    client.write(data.subarray(start, end));
    start = end;
  }
  client.end();
  expect((await readAll(peer)).equals(data)).toBe(true);
  expect([client.wire, client.bytesWritten, peer.bytesRead]).toEqual([wire, MiB, MiB]);
});

test.each([100, 9000, 100 * KiB])(
  'a buffer of %i can be reused once its write is done',
  async (size) => {
    const { client, peer } = await streamPair();
    const data = pattern(20 * size);
    const buffer = Buffer.alloc(size);
    for (let start = 0; start < data.length; start += size) {
      data.copy(buffer, 0, start);
      await new Promise((done) => client.write(buffer, done));
    }
    client.end();
    expect((await readAll(peer)).equals(data)).toBe(true);
  },
);

test.each([100, 32 * KiB])('a reader that stops holds back writes of %i bytes', async (size) => {
  const { client, peer } = await streamPair({ maximumWindowSize: 128 * KiB });
  const data = pattern(8 * MiB);
  const writing = (async () => {
    for (let start = 0; start < data.length; start += size) {
      if (!client.write(data.subarray(start, start + size))) await once(client, 'drain');
    }
    client.end();
  })();
  await until(() => client.mocket.getStatistics().toJSON().limitedBy === 'receive-window');
  expect(client.bytesWritten).toBeLessThan(4 * MiB);
  expect(peer.readableLength).toBeLessThanOrEqual(128 * KiB);
  const [received] = await Promise.all([readAll(peer), writing]);
  expect(received.equals(data)).toBe(true);
});

test("one tick's small writes share a message, and an empty one ends the stream", async () => {
  const { client, peer } = await pair();
  const stream = owned(new StreamMocket(client));
  for (const word of ['one ', '', 'two']) stream.write(word);
  stream.end();
  expect([String(await peer.receive()), String(await peer.receive())]).toEqual(['one two', '']);
});

test('a slow link gets small messages, so that a large write is read as it arrives', async () => {
  const { client, peer } = await streamPair({}, { bitsPerSecond: 100_000, delay: 20 });
  client.write(pattern(MiB));
  expect((await once(peer, 'data'))[0].length).toBe(KiB);
});

test("messages keep within the peer's maxMessageSize", async () => {
  const { client, peer } = await pair({}, { maxMessageSize: 300 });
  const data = pattern(100 * KiB);
  owned(new StreamMocket(client)).end(data);
  expect((await readAll(owned(new StreamMocket(peer)))).equals(data)).toBe(true);
});
