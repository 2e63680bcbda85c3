import { expect, test } from 'vitest';
import {
  accept,
  closeAndCollect,
  dial,
  HOST,
  isPending,
  listen,
  pair,
  pattern,
  range,
  receiveTexts,
  relayedPair,
  tap,
  udpSocket,
  until,
} from './helpers.js';

/** A connection through a tap, which has seen one message go by. */
async function tappedPair() {
  const { server, port } = await listen();
  const { port: tapped, seen, inject } = await tap(port);
  const client = await dial(tapped);
  const peer = await accept(server);
  await client.getSender(true, true).deliver('secret '.repeat(100));
  await peer.receive();
  const carrier = seen.toServer.findLast(
    (datagram) => datagram.length > 700 && datagram.length < 800,
  );
  return { server, client, peer, seen, inject, carrier };
}

test('junk at the server is counted, and disturbs no connection', async () => {
  const { server, port, sender, peer } = await pair();
  const stranger = await udpSocket();
  const before = server.getStatistics().invalidDiscardedPacketCount;
  const sizes = [...range(40).map((size) => size + 1), 256, 1200, 2048, 2049, 9000];
  for (const size of sizes) stranger.send(pattern(size), port, HOST);
  await until(() => server.getStatistics().invalidDiscardedPacketCount >= before + sizes.length);
  await sender.send('unharmed');
  expect(await receiveTexts(peer, 1)).toEqual(['unharmed']);
  expect(await isPending(server.accept())).toBe(true);
});

test('a message does not cross in clear', async () => {
  const { seen, carrier } = await tappedPair();
  expect(carrier).toBeDefined();
  expect(Buffer.concat(seen.toServer).includes('secret')).toBe(false);
});

test('a replayed datagram is counted and dropped', async () => {
  const { client, peer, inject, carrier } = await tappedPair();
  const count = () => peer.getStatistics().getDuplicatedDiscardedPacketCount();
  const before = count();
  for (const _ of range(5)) inject(carrier);
  await until(() => count() >= before + 5);
  expect(await closeAndCollect({ client, peer })).toEqual([]);
});

test('a replayed handshake opens no second connection', async () => {
  const { server, client, peer, seen, inject } = await tappedPair();
  for (const datagram of [...seen.toServer]) inject(datagram);
  await until(() => server.getStatistics().duplicatedDiscardedPacketCount > 0);
  expect(await closeAndCollect({ client, peer })).toEqual([]);
  expect(await isPending(server.accept())).toBe(true);
});

test('corrupted datagrams are counted, and the message still arrives intact', async () => {
  const { sender, peer } = await relayedPair({ corrupt: 0.15 });
  await sender.send(pattern(300_000));
  expect(pattern(300_000).equals(await peer.receive())).toBe(true);
  expect(peer.getStatistics().getInvalidDiscardedPacketCount()).toBeGreaterThan(0);
});
