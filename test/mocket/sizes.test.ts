import { expect, test } from 'vitest';
import {
  accept,
  closeAndCollect,
  dial,
  listen,
  MiB,
  newRelay,
  pair,
  pattern,
  range,
  receiveTexts,
} from './helpers.js';

async function expectIntact({ sender, peer }, sizes) {
  const sending = (async () => {
    for (const size of sizes) await sender.send(pattern(size));
  })();
  // All are held until the end, so that one overwriting another would show.
  const messages = [];
  for (const _ of sizes) messages.push(await peer.receive());
  await sending;
  expect(sizes.filter((size, index) => !pattern(size).equals(messages[index]))).toEqual([]);
}

const around = (size) => [size - 1, size, size + 1];

test('every size up to two datagrams arrives intact', async () => {
  await expectIntact(await pair(), range(4200));
});

test('sizes around each power of two arrive intact', async () => {
  await expectIntact(
    await pair(),
    range(22).flatMap((power) => around(2 ** power)),
  );
});

test('the largest message arrives intact, and a byte more is refused', async () => {
  const connection = await pair();
  await expect(connection.sender.send(Buffer.alloc(64 * MiB + 1))).rejects.toMatchObject({
    code: 'ERR_MOCKET_MESSAGE_TOO_LARGE',
    status: -2,
  });
  await expectIntact(connection, [64 * MiB, 0]);
});

test('the smaller maxMessageSize binds both ends', async () => {
  const connection = await pair({}, { maxMessageSize: 1000 });
  for (const end of [connection.client, connection.peer]) {
    await expect(end.send(true, true, pattern(1001))).rejects.toThrow(/1001 bytes.*limit of 1000/);
  }
  await expectIntact(connection, [1000]);
});

test('a message larger than the receive window gets through', async () => {
  await expectIntact(await pair({ maximumWindowSize: 4096 }), [100_000, 1, 100_001]);
});

test('messages arrive intact without segmentation offload', async () => {
  await expectIntact(await pair({ segmentationOffload: false }), [0, 1, 1500, 70_000, 2 * MiB]);
});

test.each([
  { client: { mtu: 256 }, server: {} },
  { client: { useTwoWayHandshake: true }, server: { mtu: 256 } },
])('an mtu of 256 at one end bounds every datagram (%j)', async (options) => {
  const { server, port } = await listen(options.server);
  const relay = newRelay(port);
  const client = await dial(relay.port, options.client);
  const peer = await accept(server);
  await expectIntact({ sender: client.getSender(true, true), peer }, [0, ...around(256), 50_000]);
  await expectIntact({ sender: peer.getSender(true, true), peer: client }, [50_000]);
  const { toServer, toClient } = relay.traffic();
  expect(Math.max(toServer.longest, toClient.longest)).toBe(256);
  expect(client.getMTU()).toBe(256);
});

test.each([10, 5000, 100_000])(
  'a buffer of %i bytes can be reused after each send',
  async (size) => {
    const { sender, peer } = await pair();
    const buffer = Buffer.alloc(size);
    for (const index of range(100)) await sender.send(buffer.fill(index));
    for (const index of range(100)) {
      expect(Buffer.alloc(size, index).equals(await peer.receive())).toBe(true);
    }
  },
);

test.each([10, 100_000])('a view of %i bytes sends only what it covers', async (size) => {
  const { sender, peer } = await pair();
  for (const memory of [new ArrayBuffer(size + 6), new SharedArrayBuffer(size + 6)]) {
    new Uint8Array(memory).set(pattern(size + 6));
    await sender.send(new Uint8Array(memory, 3, size));
    expect(
      pattern(size + 6)
        .subarray(3, -3)
        .equals(await peer.receive()),
    ).toBe(true);
  }
});

test('gsend makes one message of many parts', async () => {
  const { client, sender, peer } = await pair();
  await sender.gsend(['é', Buffer.from('b'), new Uint8Array(0), Uint8Array.of(99)]);
  await sender.gsend([]);
  await client.gsend(true, true, ['x'.repeat(9000), 'y']);
  expect(await receiveTexts(peer, 3)).toEqual(['ébc', '', `${'x'.repeat(9000)}y`]);
});

test('sends on several connections in one turn each reach their own peer', async () => {
  const connections = [await pair(), await pair()];
  for (const index of range(200)) connections[index % 2].sender.send(String(index));
  for (const [parity, connection] of connections.entries()) {
    const expected = range(100).map((index) => String(2 * index + parity));
    expect(await closeAndCollect(connection)).toEqual(expected);
  }
});
