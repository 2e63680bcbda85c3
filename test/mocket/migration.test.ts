import { once } from 'node:events';
import { expect, test } from 'vitest';
import {
  accept,
  closeAndCollect,
  closeOf,
  dial,
  endOutage,
  failureOf,
  HOST,
  hasIPv6,
  isPending,
  KiB,
  listen,
  newMocket,
  newServer,
  pair,
  pattern,
  range,
  relayedPair,
  udpSocket,
  until,
} from './helpers.js';

const OTHER_HOST = '127.0.0.2';
const hasOtherHost = process.platform !== 'darwin';
/** Keeps the sender close behind the reader, so that a change is sure to come mid-transfer. */
const NARROW = { maximumWindowSize: 64 * KiB };

/** Sends 300 messages and checks each. After the message that is its key, a change is made. */
async function transfer(from, to, changes) {
  const message = (index) => pattern(4 * KiB + index);
  const send = async () => {
    for (const index of range(300)) await from.send(true, true, message(index));
    await from.send(true, true, 'end');
  };
  const receive = async () => {
    for (const index of range(300)) {
      expect((await to.receive()).equals(message(index)), `message ${index}`).toBe(true);
      await changes[index]?.();
    }
    expect(String(await to.receive())).toBe('end');
  };
  await Promise.all([send(), receive()]);
}

/** A proxy for one client, like a NAT. `move` gives it a new source and abandons the old one. */
async function nat(serverPort) {
  const front = await udpSocket();
  let back = null;
  let clientPort = 0;
  const move = async (host) => {
    const socket = await udpSocket(host);
    socket.on('message', (bytes) => socket === back && front.send(bytes, clientPort, HOST));
    back = socket;
    return socket.address();
  };
  await move(HOST);
  front.on('message', (bytes, from) => {
    clientPort = from.port;
    back.send(bytes, serverPort, HOST);
  });
  return { port: front.address().port, move };
}

test.each(['client', 'peer'])('rebind moves a connection while the %s is sending', async (who) => {
  const { client, peer } = await pair(NARROW);
  const move = async () => {
    const before = client.getLocalPort();
    await Promise.all([once(client, 'migrated'), once(peer, 'migrated'), client.rebind()]);
    expect(client.getLocalPort()).not.toBe(before);
    expect(peer.getRemotePort()).toBe(client.getLocalPort());
  };
  const [from, to] = who === 'client' ? [client, peer] : [peer, client];
  await transfer(from, to, { 100: move, 200: move });
});

test.skipIf(!hasOtherHost).each([
  ['that is not bound', () => {}],
  ['bound to one address', (client) => client.bind(0, HOST)],
  ['bound to every address', (client) => client.bind(0)],
])('a client %s can move to a chosen port and address', async (_, bind) => {
  const { server, port } = await listen();
  const client = newMocket();
  await bind(client);
  await client.connect(HOST, port);
  const peer = await accept(server);
  await peer.getSender(true, true).deliver('before');
  // The server holds this port on another address, so nothing else is likely to.
  await Promise.all([once(peer, 'migrated'), client.rebind(port, OTHER_HOST)]);
  expect([client.getLocalAddress(), client.getLocalPort()]).toEqual([OTHER_HOST, port]);
  expect(peer.getPeerName()).toEqual({ address: OTHER_HOST, port, family: 'IPv4' });

  await Promise.all([once(peer, 'migrated'), client.rebind()]);
  expect(peer.getRemoteAddress()).toBe(OTHER_HOST);
  await client.send(true, true, 'after');
  expect(await closeAndCollect({ client, peer })).toEqual(['after']);
});

test.skipIf(!hasIPv6)('rebind works over IPv6', async () => {
  const { server, port } = await listen({}, '::1');
  const client = await dial(port, {}, '::1');
  const peer = await accept(server);
  await Promise.all([once(peer, 'migrated'), client.rebind(0, '::1')]);
  expect(peer.getPeerName()).toEqual({
    address: '::1',
    port: client.getLocalPort(),
    family: 'IPv6',
  });
});

test('a rebind that cannot be done says why, and leaves the connection where it was', async () => {
  const connection = await pair();
  const { client, peer, port, sender } = connection;
  const before = client.getLocalPort();
  const refusals = [
    [newMocket().rebind(), { code: 'ERR_MOCKET_NOT_CONNECTED' }],
    [peer.rebind(), { code: 'ERR_MOCKET_UNSUPPORTED' }],
    [client.rebind(port, HOST), { code: 'ERR_MOCKET_BIND' }],
    [client.rebind(0, '::1'), { code: 'ERR_MOCKET_BIND' }],
    [client.rebind(65_536), { name: 'RangeError' }],
    [client.rebind(0, ''), { name: 'TypeError' }],
    [client.rebind(0, HOST, { signal: AbortSignal.abort() }), { name: 'AbortError' }],
  ];
  const errors = await Promise.all(refusals.map(([call]) => failureOf(call)));
  expect(errors).toMatchObject(refusals.map(([, error]) => error));
  expect(client.getLocalPort()).toBe(before);
  await sender.send('still here');
  expect(await closeAndCollect(connection)).toEqual(['still here']);
  await expect(client.rebind()).rejects.toMatchObject({ code: 'ERR_MOCKET_CLOSED' });
});

test('rebind waits out an outage, and an abort ends the wait but not the move', async () => {
  const { client, relay } = await relayedPair({ outage: true });
  const before = client.getLocalPort();
  const controller = new AbortController();
  const aborted = failureOf(client.rebind(0, undefined, { signal: controller.signal }));
  controller.abort();
  expect(await aborted).toBe(controller.signal.reason);
  expect(client.getLocalPort()).not.toBe(before);
  const moving = client.rebind();
  expect(await isPending(moving)).toBe(true);
  relay.reshape({ outage: false });
  await moving;
});

test('rebind rejects if the connection ends first', async () => {
  const { client } = await relayedPair({ outage: true });
  const moving = failureOf(client.rebind());
  client.setIdleTimeout(50);
  expect(await moving).toMatchObject({ code: 'ERR_MOCKET_IDLE_TIMEOUT' });
});

test.skipIf(!hasOtherHost)("a NAT may change the client's port, then its address", async () => {
  const { server, port } = await listen(NARROW);
  const proxy = await nat(port);
  const client = await dial(proxy.port, NARROW);
  const peer = await accept(server);
  const [sources, seen] = [[], []];
  peer.on('migrated', () => seen.push(peer.getPeerName()));
  const moveTo = (host) => async () => sources.push(await proxy.move(host));
  await transfer(client, peer, { 100: moveTo(HOST), 200: moveTo(OTHER_HOST) });
  expect(seen).toEqual(sources);
  expect(peer.getRemoteAddress()).toBe(OTHER_HOST);
});

test('a path whose MTU shrinks mid-transfer, with no ICMP, still carries everything', async () => {
  const { client, peer, relay } = await relayedPair({}, NARROW);
  while (client.getMTU() <= 1250) await transfer(client, peer, {});
  await transfer(client, peer, { 100: () => relay.reshape({ mtu: 1250 }) });
  expect(relay.traffic().toServer.lost).toBeGreaterThan(0);
  expect(client.getMTU()).toBeLessThanOrEqual(1250);
});

test.each([
  ['the same resetSecret', pattern(32), 'ERR_MOCKET_RESET'],
  ['another resetSecret', pattern(33), 'ERR_MOCKET_IDLE_TIMEOUT'],
])('a client that has moved learns of a restart with %s', async (_, resetSecret, code) => {
  const { server, client, sender, peer, relay } = await relayedPair(
    {},
    { resetSecret: pattern(32) },
  );
  await Promise.all([once(peer, 'migrated'), client.rebind()]);
  await peer.getSender(true, true).deliver('moved');
  const port = server.getLocalPort();
  relay.reshape({ outage: true });
  await server.close();
  peer.destroy();
  const restarted = newServer({ resetSecret });
  await restarted.listen(port, HOST);
  const closed = closeOf(client);
  const sending = failureOf(sender.deliver(pattern(200)));
  await endOutage(relay);
  await until(() => restarted.getStatistics().invalidDiscardedPacketCount > 0);
  if (code === 'ERR_MOCKET_IDLE_TIMEOUT') client.setIdleTimeout(200);
  expect(await closed).toMatchObject({ code, undelivered: 1 });
  expect(await sending).toMatchObject({ code });
  expect(await isPending(restarted.accept())).toBe(true);
});
