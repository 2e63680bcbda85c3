import { expect, test } from 'vitest';
import {
  accept,
  closeOf,
  dial,
  failureOf,
  HOST,
  listen,
  newMocket,
  newRelay,
  newServer,
  pair,
  range,
  receiveTexts,
} from './helpers.js';

const REFUSED = { code: 'ERR_MOCKET_REFUSED' };

test('for await yields each connection, and ends when the server closes', async () => {
  const { server, port } = await listen();
  server.setIdentifier('base');
  const clients = await Promise.all(range(5).map(() => dial(port)));
  const ports = [];
  for await (const peer of server) {
    expect(peer.getIdentifier()).toBe('base');
    ports.push(peer.getRemotePort());
    peer.destroy();
    if (ports.length === clients.length) await server.close();
  }
  expect(ports.sort()).toEqual(clients.map((client) => client.getLocalPort()).sort());
});

test('a server listens once, and accepts only between listen and close', async () => {
  const server = newServer();
  await expect(server.accept()).rejects.toMatchObject({ code: 'ERR_MOCKET_NOT_LISTENING' });
  expect(await server.listen(0, HOST)).toBe(server.getLocalPort());
  await expect(server.listen(0, HOST)).rejects.toMatchObject({ code: 'ERR_MOCKET_ALREADY_BOUND' });
  const waiting = failureOf(server.accept());
  await server[Symbol.asyncDispose]();
  expect(await waiting).toMatchObject({ code: 'ERR_MOCKET_CLOSED' });
  await expect(server.accept()).rejects.toMatchObject({ code: 'ERR_MOCKET_CLOSED' });
});

test('accepted connections outlive the server, and the last one frees the port', async () => {
  const { server, port, peer, sender } = await pair();
  await server.close();
  await expect(dial(port)).rejects.toMatchObject(REFUSED);
  await sender.send('still here');
  expect(await receiveTexts(peer, 1)).toEqual(['still here']);
  await peer.close();
  expect(await newServer().listen(port, HOST)).toBe(port);
});

test('closing the server ends connections that it never handed out', async () => {
  const { server, port } = await listen();
  const client = await dial(port);
  await client.getSender(true, true).deliver('anyone?');
  const closed = closeOf(client);
  await server.close();
  expect(await closed).toMatchObject({ code: 'ERR_MOCKET_PEER_ABORTED' });
});

test('a connection that came and went before accept keeps its messages and its close', async () => {
  const { server, port } = await listen();
  const client = await dial(port);
  await client.send(true, true, 'left a note');
  await client.close();
  const peer = await accept(server);
  const events = [];
  peer.on('message', (message) => events.push(String(message)));
  events.push(await closeOf(peer));
  expect(events).toEqual(['left a note', undefined]);
});

test('maxConnections refuses a client until there is room', async () => {
  const { server, port, peer } = await pair({ maxConnections: 1 });
  const second = newMocket();
  await expect(second.connect(HOST, port)).rejects.toMatchObject(REFUSED);
  await peer.close();
  await second.connect(HOST, port);
  expect((await accept(server)).getRemotePort()).toBe(second.getLocalPort());
});

test('maxConnections counts connections that ended without being accepted', async () => {
  const { server, port } = await listen({ maxConnections: 2 });
  for (const _ of range(2)) await (await dial(port)).close();
  await expect(dial(port)).rejects.toMatchObject(REFUSED);
  await (await accept(server)).close();
  expect((await dial(port)).isConnected()).toBe(true);
});

test('maxConnections holds when clients arrive together', async () => {
  const { port } = await listen({ maxConnections: 1 });
  const relay = newRelay(port, { delay: 20 });
  const visit = async () => (await dial(relay.port)).getSender(true, true).deliver('hello');
  const results = await Promise.allSettled(range(6).map(visit));
  expect(results.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
});

test('a full backlog refuses clients at once, until one is accepted', async () => {
  const { server, port } = await listen({ backlog: 2 });
  // A close is answered by the server's JavaScript, which by then has counted the connection.
  for (const _ of [1, 2]) await (await dial(port)).close();
  expect(await failureOf(dial(port))).toMatchObject({ code: 'ERR_MOCKET_REFUSED' });
  await accept(server);
  expect((await dial(port)).isConnected()).toBe(true);
});
