import { expect, onTestFinished, test } from 'vitest';
import {
  closeAndCollect,
  closeOf,
  endOutage,
  FLOWS,
  HOST,
  KiB,
  MiB,
  newRelay,
  pattern,
  range,
  receiveTexts,
  until,
} from '../mocket/helpers.js';
import { owned, readAll } from '../stream/helpers.js';
import { connect, LOSSY } from './builds.js';

const SIZES = [0, 1, 100, 1200, 5000];

function numbered(number) {
  const message = pattern(4 + SIZES[number % SIZES.length], number);
  message.writeUInt32LE(number);
  return message;
}

/** Sends in rounds until `count` have arrived. Gives their numbers, having checked their bytes. */
async function transfer(from, to, { reliable, sequenced }, count) {
  const messages = [];
  to.on('message', (message) => messages.push(message));
  for (let round = 0; messages.length < count; round++) {
    expect(round).toBeLessThan(100);
    for (const index of range(count)) {
      await from.send(reliable, sequenced, numbered(round * count + index));
    }
    await from.flush();
    if (reliable) await until(() => messages.length >= count);
  }
  expect(messages.filter((it) => !it.equals(numbered(it.readUInt32LE())))).toEqual([]);
  return messages.map((message) => message.readUInt32LE());
}

export function testWire(ends) {
  test.each([false, true])('is chosen by default (two-way handshake: %s)', async (isTwoWay) => {
    const connection = await connect(ends, LOSSY, { useTwoWayHandshake: isTwoWay });
    const { client, peer } = connection;
    expect([client.wire, peer.wire]).toEqual(['sealed', 'sealed']);
    await client.send(true, true, '');
    expect(await closeAndCollect(connection)).toEqual(['']);
  });

  test.each(FLOWS)('carries the $name flow both ways, under loss', async (flow) => {
    const COUNT = 200;
    const { client, peer, relay } = await connect(ends, LOSSY);
    const both = [transfer(client, peer, flow, COUNT), transfer(peer, client, flow, COUNT)];
    for (const numbers of await Promise.all(both)) {
      const sorted = [...new Set(numbers)].sort((a, b) => a - b);
      expect(numbers).toHaveLength(sorted.length);
      if (flow.sequenced) expect(numbers).toEqual(sorted);
      if (flow.reliable) expect(sorted).toEqual(range(COUNT));
    }
    expect(relay.traffic().toServer.lost).toBeGreaterThan(0);
  });

  test('carries a large message both ways, under loss', async () => {
    const { client, peer } = await connect(ends, LOSSY);
    const [question, answer] = [pattern(2 * MiB), pattern(2 * MiB + 1)];
    await Promise.all([client.send(true, true, question), peer.send(true, false, answer)]);
    expect((await peer.receive()).equals(question)).toBe(true);
    expect((await client.receive()).equals(answer)).toBe(true);
  });

  test('goes past messages that were sent and then cancelled, replaced or expired', async () => {
    const connection = await connect(ends);
    const { client, relay } = connection;
    const sender = client.getSender(true, true);
    relay.reshape({ outage: true });
    const before = relay.traffic().toServer.bytes;
    const outcomes = Promise.all([
      sender.deliver('cancelled'.padEnd(KiB), { tag: 1 }),
      sender.deliver('old'.padEnd(KiB), { tag: 2 }),
      sender.deliver('expired', { retryTimeout: 1 }),
    ]);
    await until(() => relay.traffic().toServer.bytes > before + 2 * KiB);
    await sender.send('kept');
    expect(sender.cancel(1)).toBe(1);
    await sender.replace('new', 2);
    expect(await outcomes).toEqual(['cancelled', 'cancelled', 'expired']);
    await endOutage(relay);
    relay.reshape(LOSSY);
    expect(await closeAndCollect(connection)).toEqual(['kept', 'new']);
  });

  test('keeps one order across the sequenced flows, under loss', async () => {
    const connection = await connect(ends, LOSSY);
    connection.client.enableCrossSequencing();
    for (const number of range(200)) {
      await connection.client.send(number % 2 === 0, true, String(number).padEnd(600));
    }
    const numbers = (await closeAndCollect(connection)).map(Number);
    expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
    expect(numbers.filter((number) => number % 2 === 0)).toHaveLength(100);
  });

  test('follows a client that moves, and tells of one that is destroyed', async () => {
    const { client, peer } = await connect(ends);
    await client.rebind(0, HOST);
    await peer.send(true, true, 'still here');
    expect(await receiveTexts(client, 1)).toEqual(['still here']);
    const closed = closeOf(peer);
    client.destroy();
    expect(await closed).toMatchObject({ code: 'ERR_MOCKET_PEER_ABORTED' });
  });
}

export function testStreams({ near, far }) {
  test('carry bytes both ways under loss, and close one way at a time', async () => {
    const server = new far.StreamServerMocket({ allowHalfOpen: true });
    onTestFinished(() => server.close());
    const relay = newRelay(await server.listen(0, HOST), LOSSY);
    const client = owned(await near.StreamMocket.connect(HOST, relay.port));
    const peer = owned(await server.accept());
    const [question, answer] = [pattern(500 * KiB), pattern(300 * KiB)];
    client.end(question);
    expect((await readAll(peer)).equals(question)).toBe(true);
    peer.end(answer);
    expect((await readAll(client)).equals(answer)).toBe(true);
  });
}
