import { getEventListeners } from 'node:events';
import { expect, test } from 'vitest';
import {
  accept,
  closeAndCollect,
  dial,
  failureOf,
  frozenPair,
  HOST,
  listen,
  newMocket,
  pair,
  range,
  receiveTexts,
  relayedPair,
  udpSocket,
} from './helpers.js';

const reason = new Error('changed my mind');

function waitsOn({ server, client, sender }, signal) {
  return [
    server.accept({ signal }),
    sender.send('a', { signal }),
    sender.gsend(['b'], { signal }),
    sender.replace('c', 1, { signal }),
    sender.deliver('d', { signal }),
    client.flush({ signal }),
    client.receive({ signal }),
    client.receiveInto(Buffer.alloc(1), { signal }),
    client.sreceive([Buffer.alloc(1)], { signal, timeout: 600_000 }),
    client.getNextMessageSize({ signal }),
  ].map(failureOf);
}

test.each(['before', 'after'])(
  'an abort %s the call rejects it, and leaves no trace',
  async (when) => {
    const connection = await frozenPair();
    const controller = new AbortController();
    if (when === 'before') controller.abort(reason);
    const waits = waitsOn(connection, controller.signal);
    controller.abort(reason);
    for (const error of await Promise.all(waits)) expect(error).toBe(reason);

    connection.thaw();
    await connection.peer.send(true, true, 'for a later receive');
    expect(await receiveTexts(connection.client, 1)).toEqual(['for a later receive']);
    expect(await closeAndCollect(connection)).toEqual([]);
  },
);

test('a flush with an aborted signal rejects even after the close', async () => {
  const { client } = await pair();
  await client.close();
  await expect(client.flush({ signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
});

test('any number of waits share one listener, which goes with the last', async () => {
  const { sender } = await pair();
  const { signal } = new AbortController();
  const outcomes = range(50).map(() => sender.deliver('x', { signal }));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all(outcomes);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});

test('an abort after a send has resolved takes nothing back', async () => {
  const { sender, peer, relay } = await relayedPair({ outage: true });
  const controller = new AbortController();
  await sender.send('stands', { signal: controller.signal });
  controller.abort();
  relay.reshape({ outage: false });
  expect(await receiveTexts(peer, 1)).toEqual(['stands']);
});

test('an aborted connect can be tried again', async () => {
  const silent = await udpSocket();
  const client = newMocket();
  const controller = new AbortController();
  silent.once('message', () => controller.abort(reason));
  await expect(
    client.connect(HOST, silent.address().port, { signal: controller.signal }),
  ).rejects.toBe(reason);
  await client.connect(HOST, (await listen()).port);
  expect(client.isConnected()).toBe(true);
});

test('an aborted accept takes no connection', async () => {
  const { server, port } = await listen();
  await expect(server.accept({ signal: AbortSignal.timeout(1) })).rejects.toMatchObject({
    name: 'TimeoutError',
  });
  const client = await dial(port);
  expect((await accept(server)).getRemotePort()).toBe(client.getLocalPort());
});

test('an aborted close destroys the connection', async () => {
  const { client, sender } = await relayedPair({ outage: true });
  await sender.send('stuck');
  const controller = new AbortController();
  const closing = client.close({ signal: controller.signal });
  controller.abort(reason);
  await expect(closing).rejects.toBe(reason);
  await expect(client.receive()).rejects.toMatchObject({
    code: 'ERR_MOCKET_DESTROYED',
    undelivered: 1,
  });
});
