import { MocketError } from 'mockets';
import { expect, test } from 'vitest';
import {
  accept,
  closeOf,
  dial,
  failureOf,
  HOST,
  hasIPv6,
  isPending,
  listen,
  newMocket,
  newServer,
  pattern,
  receiveTexts,
  tap,
  udpSocket,
} from './helpers.js';

test.each([
  { useTwoWayHandshake: false, rounds: 2 },
  { useTwoWayHandshake: true, rounds: 1 },
])('useTwoWayHandshake: $useTwoWayHandshake connects in $rounds round trips', async (row) => {
  const { server, port } = await listen();
  const { port: tapped, seen } = await tap(port, {
    isOpen: ({ toClient }) => toClient.length < row.rounds,
  });
  const client = await dial(tapped, { useTwoWayHandshake: row.useTwoWayHandshake });
  expect([client.isConnected(), client.wire, client.isEncrypted()]).toEqual([true, 'sealed', true]);
  expect(seen.toClient.length).toBeGreaterThanOrEqual(row.rounds);
  // The tap has withheld the client's proof.
  expect(await isPending(server.accept())).toBe(true);
});

test.each([false, true])('a handshake survives loss (two-way: %s)', async (useTwoWayHandshake) => {
  const { server, port } = await listen();
  const lossy = await tap(port, { isOpen: ({ toServer }) => toServer.length > 1 });
  const client = await dial(lossy.port, { useTwoWayHandshake });
  await client.send(true, true, 'hello');
  expect(await receiveTexts(await accept(server), 1)).toEqual(['hello']);
});

test.for([
  { host: '127.0.0.1', family: 'IPv4' },
  { host: '::1', family: 'IPv6' },
])('both ends know their $family addresses', async ({ host, family }, { skip }) => {
  skip(family === 'IPv6' && !hasIPv6, 'this machine has no IPv6');
  const { server, port } = await listen({}, host);
  const client = await dial(port, {}, host);
  const peer = await accept(server);
  expect(server.address()).toEqual({ address: host, port, family });
  expect(client.getPeerName()).toEqual({ address: host, port, family });
  expect([peer.getRemoteAddress(), peer.getRemotePort()]).toEqual([host, client.getLocalPort()]);
  expect([peer.getLocalAddress(), peer.getLocalPort()]).toEqual([host, port]);
});

test.skipIf(!hasIPv6)('a server with no host serves both families on one port', async () => {
  const server = newServer();
  const port = await server.listen();
  for (const [host, family] of [
    ['127.0.0.1', 'IPv4'],
    ['::1', 'IPv6'],
  ]) {
    const client = await dial(port, {}, host);
    const peer = await accept(server);
    expect(peer.getPeerName()).toMatchObject({ address: host, family });
    await peer.send(true, true, family);
    expect(await receiveTexts(client, 1)).toEqual([family]);
  }
});

test.skipIf(!hasIPv6)('a port that is taken on IPv6 alone is still taken', async () => {
  const { port } = (await udpSocket('::1')).address();
  await expect(newServer().listen(port)).rejects.toMatchObject({ code: 'ERR_MOCKET_BIND' });
});

test.runIf(process.platform === 'linux').each(['0.0.0.0', undefined])(
  'a server on the wildcard %s replies from the address that was dialled',
  async (wildcard) => {
    const server = newServer();
    const { port, seen } = await tap(await server.listen(0, wildcard), { host: '127.0.0.2' });
    const client = await dial(port);
    const peer = await accept(server);
    await peer.send(true, true, pattern(50_000));
    expect(await client.getNextMessageSize()).toBe(50_000);
    await peer.close();
    expect([...seen.sources]).toEqual(['127.0.0.2']);
    expect(peer.getLocalAddress()).toBe('127.0.0.2');
  },
);

test.each([HOST, undefined])('a mocket bound to %s connects from its port', async (host) => {
  const { server, port } = await listen();
  const client = newMocket();
  await client.bind(0, host);
  const localPort = client.getLocalPort();
  await expect(client.bind(0)).rejects.toMatchObject({ code: 'ERR_MOCKET_ALREADY_BOUND' });
  await client.connect(HOST, port);
  expect(client.getRemoteAddress()).toBe(HOST);
  expect((await accept(server)).getRemotePort()).toBe(localPort);
});

test('binding a port in use fails, and can be tried again', async () => {
  const { port } = (await udpSocket()).address();
  const [client, server] = [newMocket(), newServer()];
  const error = {
    code: 'ERR_MOCKET_BIND',
    status: -4,
    message: expect.stringContaining(`:${port}`),
  };
  await expect(client.bind(port, HOST)).rejects.toMatchObject(error);
  await expect(server.listen(port, HOST)).rejects.toMatchObject(error);
  await client.bind(0, HOST);
  await client.connect(HOST, await server.listen(0, HOST));
});

test('a mocket bound to IPv4 cannot dial IPv6', async () => {
  const client = newMocket();
  await client.bind(0, HOST);
  const { port } = await listen();
  await expect(client.connect('::1', port)).rejects.toMatchObject({ code: 'ERR_MOCKET_BIND' });
});

test.each([false, true])(
  'a connect that timed out can be repeated (bound: %s)',
  async (isBound) => {
    const silent = (await udpSocket()).address().port;
    const client = newMocket({ connectTimeout: 20 });
    if (isBound) await client.bind(0, HOST);
    const error = await failureOf(client.connect(HOST, silent));
    expect(error).toBeInstanceOf(MocketError);
    expect(error).toMatchObject({ code: 'ERR_MOCKET_CONNECT_TIMEOUT', status: -8 });
    expect(error.message).toContain(`${HOST}:${silent}`);

    const { server, port } = await listen();
    await client.connect(HOST, port, { timeout: 50_000 });
    await client.send(true, true, 'second try');
    expect(await receiveTexts(await accept(server), 1)).toEqual(['second try']);
  },
);

test('a timeout in the second round has its own status', async () => {
  const { port } = await listen();
  // On a slow machine even the first round may need longer.
  for (let timeout = 50; ; timeout *= 2) {
    const halfway = await tap(port, { isOpen: ({ toClient }) => toClient.length === 0 });
    const error = await failureOf(newMocket().connect(HOST, halfway.port, timeout));
    if (error.status === -8) continue;
    expect(error).toMatchObject({ code: 'ERR_MOCKET_CONNECT_TIMEOUT', status: -10 });
    return;
  }
});

test('a mocket connects once', async () => {
  const { port } = await listen();
  const client = newMocket();
  const error = { code: 'ERR_MOCKET_ALREADY_CONNECTED', status: -1 };
  const connecting = client.connect(HOST, port);
  await expect(client.connect(HOST, port)).rejects.toMatchObject(error);
  await connecting;
  await expect(client.connect(HOST, port)).rejects.toMatchObject(error);
  await expect(client.bind(0)).rejects.toMatchObject(error);
  await client.close();
  await expect(client.connect(HOST, port)).rejects.toMatchObject({ code: 'ERR_MOCKET_CLOSED' });
});

test('before connecting there is no peer, and nothing to send or receive', async () => {
  const client = newMocket();
  const error = { code: 'ERR_MOCKET_NOT_CONNECTED', status: -1 };
  expect([client.isConnected(), client.wire, client.getPeerName()]).toEqual([
    false,
    undefined,
    undefined,
  ]);
  await expect(client.send(true, true, 'x')).rejects.toMatchObject(error);
  await expect(client.flush()).rejects.toMatchObject(error);
  expect(() => client.cancel(true, true, 1)).toThrow(expect.objectContaining(error));
  await expect(client.receive()).rejects.toMatchObject(error);
  const binding = client.bind(0, HOST);
  await expect(client.receive()).rejects.toMatchObject(error);
  await binding;
});

test('a receive made while connecting shares the fate of the connect', async () => {
  const client = newMocket();
  const failing = failureOf(client.connect(HOST, (await udpSocket()).address().port, 10));
  await expect(client.receive()).rejects.toMatchObject({ code: 'ERR_MOCKET_NOT_CONNECTED' });
  await failing;

  const { server, port } = await listen();
  const [, first] = await Promise.all([
    client.connect(HOST, port),
    client.receive(),
    accept(server).then((peer) => peer.send(true, true, 'welcome')),
  ]);
  expect(String(first)).toBe('welcome');
});

test.each([
  ['close', 'ERR_MOCKET_CLOSED'],
  ['destroy', 'ERR_MOCKET_DESTROYED'],
])('%s ends a connect in progress', async (method, code) => {
  const silent = await udpSocket();
  const client = newMocket();
  const waits = [client.connect(HOST, silent.address().port), client.receive()].map(failureOf);
  const closed = closeOf(client);
  await new Promise((resolve) => silent.once('message', resolve));
  await client[method]();
  expect(await Promise.all(waits)).toMatchObject([{ code }, { code }]);
  expect(await closed).toBeUndefined();
});
