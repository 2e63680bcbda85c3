import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { closeOf, isPending, pair, receiveTexts, runConnected, until } from './helpers.js';

function record(mocket) {
  const events = [];
  mocket.on('message', (message) => events.push(String(message)));
  mocket.on('close', (error) => events.push(error?.code ?? 'close'));
  return events;
}

test.each([[], ['message'], ['newListener']].map((args) => ({ args })))(
  'messages wait for the first listener, even after removeAllListeners($args)',
  async ({ args }) => {
    const { sender, peer } = await pair();
    await sender.deliver('early');
    await peer.getNextMessageSize();
    peer.removeAllListeners(...args);
    const events = record(peer);
    await until(() => events.length > 0);
    expect(events).toEqual(['early']);
  },
);

test('a once listener takes one message and leaves the rest', async () => {
  const { sender, peer } = await pair();
  for (const text of ['a', 'b']) await sender.send(text);
  await sender.deliver('c');
  expect(String(await new Promise((resolve) => peer.once('message', resolve)))).toBe('a');
  expect(await receiveTexts(peer, 2)).toEqual(['b', 'c']);
});

test('pause stops at the very next message, and holds back a clean close too', async () => {
  const { client, sender, peer } = await pair();
  const events = record(peer);
  peer.once('message', () => peer.pause());
  for (const text of ['a', 'b', 'c']) await sender.send(text);
  await client.close();
  const closed = closeOf(peer);
  expect(await isPending(closed)).toBe(true);
  expect([events, peer.isPaused()]).toEqual([['a'], true]);
  peer.resume();
  await closed;
  expect(events).toEqual(['a', 'b', 'c', 'close']);
});

test('a paused mocket hears of a failure at once', async () => {
  const { client, sender, peer } = await pair();
  const events = record(peer.pause());
  await sender.deliver('unread');
  client.destroy();
  await closeOf(peer);
  expect(events).toEqual(['ERR_MOCKET_PEER_ABORTED']);
});

test('close stops waiting for a paused listener that is removed', async () => {
  const { client, sender, peer } = await pair();
  record(peer.pause());
  await sender.send('unread');
  await client.close();
  const closed = closeOf(peer);
  expect(await isPending(closed)).toBe(true);
  peer.removeAllListeners('message');
  expect(await closed).toBeUndefined();
});

test('destroy inside a listener stops the messages', async () => {
  const { sender, peer } = await pair();
  for (const text of ['a', 'b']) await sender.deliver(text);
  const events = record(peer);
  peer.on('message', () => peer.destroy());
  await closeOf(peer);
  await nextTurn();
  expect(events).toEqual(['a', 'close']);
});

test('in a quick exchange too, each throw is an uncaught exception and each tick runs', async () => {
  const { stdout, code } = await runConnected(`
    let uncaught = 0;
    process.on('uncaughtException', () => uncaught++);
    peer.on('message', (message) => {
      process.nextTick(() => peer.send(true, true, message));
      throw new Error('listener');
    });
    for (let round = 0; round < 500; round++) {
      await client.send(true, true, 'ping');
      await client.receive();
    }
    console.log(uncaught);
    process.exit();`);
  expect([code, stdout]).toEqual([0, '500\n']);
});

test('a listener that throws is an uncaught exception, and costs nothing else', async () => {
  const { stdout, code } = await runConnected(`
    process.on('uncaughtException', (error) => console.log(error.message));
    peer.on('message', (message) => { throw new Error(message); });
    peer.on('close', () => { throw new Error('close'); });
    for (const text of ['a', 'b', 'c']) await client.send(true, true, text);
    await client.close();
    await peer.close();
    await server.close();`);
  expect([code, stdout]).toEqual([0, 'a\nb\nc\nclose\n']);
});
