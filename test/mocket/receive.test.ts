import { expect, test } from 'vitest';
import {
  closeOf,
  failureOf,
  isPending,
  pair,
  receiveTexts,
  runConnected,
  textsUntilClosed,
} from './helpers.js';

test('each form reports a timeout its own way, and loses nothing by it', async () => {
  const { sender, peer } = await pair();
  expect(await peer.receive(5)).toBeNull();
  expect(await peer.receive({ timeout: 5 })).toBeNull();
  expect(await peer.receiveInto(Buffer.alloc(4), 5)).toBe(0);
  expect(await peer.sreceive([Buffer.alloc(4)], 5)).toBe(0);
  expect(await peer.getNextMessageSize(5)).toBe(0);
  await sender.send('late');
  expect(await receiveTexts(peer, 1)).toEqual(['late']);
});

test.each([undefined, 0, -1, {}])('a timeout of %j waits for ever', async (timeout) => {
  const { sender, peer } = await pair();
  const receiving = peer.receive(timeout);
  expect(await isPending(receiving)).toBe(true);
  await sender.send('at last');
  expect(String(await receiving)).toBe('at last');
});

test('each form reports the close its own way, once the messages are read', async () => {
  const { client, sender, peer } = await pair();
  await sender.send('last');
  await Promise.all([client.close(), closeOf(peer)]);
  expect(await receiveTexts(peer, 1)).toEqual(['last']);
  await expect(peer.receive()).rejects.toMatchObject({ code: 'ERR_MOCKET_CLOSED', status: -1 });
  expect(await peer.receiveInto(Buffer.alloc(4))).toBe(-1);
  expect(await peer.sreceive([Buffer.alloc(4)])).toBe(-1);
  expect(await peer.getNextMessageSize()).toBe(-1);
  expect(await textsUntilClosed(peer)).toEqual([]);
});

test('receiveInto drops the excess, and leaves spare room alone', async () => {
  const { sender, peer } = await pair();
  await sender.send('abcdef');
  await sender.send('gh');
  const buffer = Buffer.from('......');
  expect([await peer.receiveInto(buffer.subarray(1, 5)), String(buffer)]).toEqual([4, '.abcd.']);
  expect([await peer.receiveInto(buffer), String(buffer)]).toEqual([2, 'ghbcd.']);
});

test.each([
  ['', ['..', '', '...'], 0],
  ['ab', ['ab', '', '...'], 2],
  ['abc', ['ab', '', 'c..'], 3],
  ['abcdefg', ['ab', '', 'cde'], 5],
])('sreceive scatters %j as %j', async (message, parts, copied) => {
  const { sender, peer } = await pair();
  const buffers = [2, 0, 3].map((length) => Buffer.alloc(length, '.'));
  await sender.send(message);
  expect(await peer.sreceive(buffers)).toBe(copied);
  expect(buffers.map(String)).toEqual(parts);
});

test('waiting calls are served in order, and getNextMessageSize consumes nothing', async () => {
  const { sender, peer } = await pair();
  const calls = [
    peer.getNextMessageSize(),
    peer.receive(),
    peer.getNextMessageSize(),
    peer.receive(),
  ];
  await sender.send('one');
  await sender.send('three');
  expect((await Promise.all(calls)).map(String)).toEqual(['3', 'one', '5', 'three']);
});

test('leaving a for await loop closes nothing and loses nothing', async () => {
  const { sender, peer } = await pair();
  for (const text of ['a', 'b']) await sender.send(text);
  for await (const _ of peer) break;
  expect(await receiveTexts(peer, 1)).toEqual(['b']);
  expect(peer.isConnected()).toBe(true);
});

test('for await throws at an unclean close, after the messages that had arrived', async () => {
  const { client, sender, peer } = await pair();
  await sender.deliver('made it');
  client.destroy();
  await closeOf(peer);
  const messages = peer[Symbol.asyncIterator]();
  expect(String((await messages.next()).value)).toBe('made it');
  await expect(messages.next()).rejects.toMatchObject({ code: 'ERR_MOCKET_PEER_ABORTED' });
});

test("transferring a message's buffer leaves the other messages whole", async () => {
  const { sender, peer } = await pair();
  for (const text of ['kept', 'moved']) await sender.send(text);
  const [kept, moved] = [await peer.receive(), await peer.receive()];
  const { port1 } = new MessageChannel();
  // Node 20 copies such a buffer instead, and later versions throw.
  await failureOf((async () => port1.postMessage(moved, [moved.buffer]))());
  port1.close();
  expect(String(kept)).toBe('kept');
});

// Electron refuses buffers over any other memory.
test('messages of every size lie in memory that JavaScript allocated', async () => {
  const sizes = [0, 10, 100_000, 300_000, 5_000_000];
  const { code, stdout } = await runConnected(`
    const allocated = new Set();
    const { allocUnsafeSlow } = Buffer;
    Buffer.allocUnsafeSlow = (size) => {
      const buffer = allocUnsafeSlow(size);
      allocated.add(buffer.buffer);
      return buffer;
    };
    for (const size of [${sizes}]) {
      const sent = Buffer.alloc(size, 'runtime');
      await client.send(true, true, sent);
      const message = await peer.receive();
      if (message.equals(sent) && allocated.has(message.buffer)) console.log(size);
    }
    process.exit();`);
  expect({ code, stdout }).toEqual({ code: 0, stdout: `${sizes.join('\n')}\n` });
});
