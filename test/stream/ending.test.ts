import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { HOST, isPending, KiB, MiB, pattern, startNode, until } from '../mocket/helpers.js';
import { closed, listenForStreams, owned, readAll, readText, streamPair } from './helpers.js';

test('a half-closed stream still reads', async () => {
  const { client, peer } = await streamPair({ allowHalfOpen: true });
  const closes = Promise.all([closed(client), closed(peer)]);
  client.end('question');
  const [question] = await Promise.all([readText(peer), once(client, 'finish')]);
  expect([question, client.readyState, peer.readyState]).toEqual([
    'question',
    'readOnly',
    'writeOnly',
  ]);
  peer.end(pattern(MiB));
  expect((await readAll(client)).equals(pattern(MiB))).toBe(true);
  expect(await closes).toEqual([false, false]);
});

test.each(['sealed', 'classic'])("by default the peer's end ends ours, on %s", async (wire) => {
  const { client, peer } = await streamPair({ wire });
  client.end();
  expect(await Promise.all([closed(client), closed(peer)])).toEqual([false, false]);
  expect(peer.writableFinished).toBe(true);
});

test('finish waits until the peer has everything', async () => {
  const { client, peer, relay } = await streamPair({}, {});
  relay.reshape({ outage: true });
  const finishing = once(client.end('last words'), 'finish');
  expect(await isPending(finishing)).toBe(true);
  relay.reshape({ outage: false });
  await finishing;
  client.resetAndDestroy();
  expect(await readText(peer)).toBe('last words');
});

test('a program may exit at finish, and its peer reads on and closes without an error', async () => {
  const { server, port } = await listenForStreams();
  const script = `
    import { StreamMocket } from 'mockets';
    const stream = await StreamMocket.connect('${HOST}', ${port});
    stream.end(Buffer.alloc(${MiB}), () => process.exit());`;
  const { ended } = startNode(['--input-type=module', '--eval', script]);
  const peer = owned(await server.accept());
  // Longer than the end is retried, and shorter than a close waits for a silent peer.
  peer.mocket.setConnectionLingerTime(4000);
  await ended;
  const [received, hadError] = await Promise.all([readAll(peer), closed(peer)]);
  expect([received.length, hadError]).toEqual([MiB, false]);
});

test('destroy still delivers what was written, as TCP does', async () => {
  const { client, peer } = await streamPair({}, { loss: 0.1 });
  client.write('one ');
  client.write('two');
  client.on('error', () => {}).destroy(new Error('local trouble'));
  expect(await Promise.all([closed(client), readText(peer)])).toEqual([true, 'one two']);
});

test('for await reads to the end, and the writer sees no error', async () => {
  const { client, peer } = await streamPair();
  client.end(pattern(MiB));
  const [received, hadError] = await Promise.all([buffer(peer), closed(client)]);
  expect([received.equals(pattern(MiB)), hadError]).toEqual([true, false]);
});

test('a reset is an error at the peer, never an end', async () => {
  const { client, peer } = await streamPair();
  client.resetAndDestroy();
  await expect(readAll(peer)).rejects.toMatchObject({ code: 'ERR_MOCKET_PEER_ABORTED' });
});

test('a reset reaches a peer that is only writing', async () => {
  const { client, peer } = await streamPair({ allowHalfOpen: true });
  await Promise.all([once(client.end(), 'finish'), readAll(peer)]);
  client.resetAndDestroy();
  expect(await once(peer, 'error')).toMatchObject([{ code: 'ERR_MOCKET_PEER_ABORTED' }]);
});

test.each([10, 100 * KiB])('writing %i bytes at a time to a closed peer fails', async (size) => {
  const { client, peer } = await streamPair({ allowHalfOpen: true });
  client.on('error', () => {});
  peer.destroy();
  await until(() => client.destroyed || void client.write(Buffer.alloc(size)));
  expect(client.errored).toMatchObject({ code: 'ERR_MOCKET_CLOSED' });
});

test('a link that stays down fails an end that is not delivered', async () => {
  const { client, peer, relay } = await streamPair({}, {});
  peer.on('error', () => {});
  relay.reshape({ outage: true });
  client.mocket.setIdleTimeout(200);
  client.end('lost');
  await expect(once(client, 'finish')).rejects.toMatchObject({ code: 'ERR_MOCKET_IDLE_TIMEOUT' });
});

test('disposing delivers what was written', async () => {
  const { client, peer } = await streamPair({ allowHalfOpen: true });
  client.write(pattern(MiB));
  await client[Symbol.asyncDispose]();
  expect(client.destroyed).toBe(true);
  expect((await readAll(peer)).equals(pattern(MiB))).toBe(true);
});
