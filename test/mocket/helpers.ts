// Everything made here is cleaned up when its test ends.

import { spawn } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Mocket, type MocketOptions, ServerMocket } from 'mockets';
import { Relay, type RelayOptions } from 'mockets/sim';
import { onTestFinished, vi } from 'vitest';

export const HOST = '127.0.0.1';
export const KiB = 1024;
export const MiB = 1024 * KiB;
export const hasIPv6 = Object.values(networkInterfaces())
  .flat()
  .some((entry) => entry?.address === '::1');

export const FLOWS = [
  { name: 'reliable sequenced', reliable: true, sequenced: true },
  { name: 'reliable unsequenced', reliable: true, sequenced: false },
  { name: 'unreliable sequenced', reliable: false, sequenced: true },
  { name: 'unreliable unsequenced', reliable: false, sequenced: false },
];

export function newMocket(options?: MocketOptions) {
  const mocket = new Mocket(options);
  onTestFinished(() => mocket.destroy());
  return mocket;
}

export function newServer(options?: MocketOptions) {
  const server = new ServerMocket(options);
  onTestFinished(() => server.close());
  return server;
}

export async function listen(options?: MocketOptions, host = HOST) {
  const server = newServer(options);
  return { server, port: await server.listen(0, host) };
}

export async function accept(server: ServerMocket) {
  const peer = await server.accept();
  onTestFinished(() => peer.destroy());
  return peer;
}

export async function dial(port: number, options?: MocketOptions, host = HOST) {
  const client = newMocket(options);
  await client.connect(host, port);
  return client;
}

export function newRelay(port: number, options?: RelayOptions) {
  const relay = new Relay(port, options);
  onTestFinished(() => relay.close());
  return relay;
}

/** A connection straight over loopback. `sender` is the client's reliable sequenced one. */
export async function pair(options?: MocketOptions, serverOptions = options) {
  const { server, port } = await listen(serverOptions);
  const client = await dial(port, options);
  return { server, port, client, peer: await accept(server), sender: client.getSender(true, true) };
}

/** The same through a relay, which takes its shape once the connection is up. */
export async function relayedPair(link: RelayOptions = {}, options?: MocketOptions) {
  const { server, port } = await listen(options);
  const relay = newRelay(port);
  const client = await dial(relay.port, options);
  const peer = await accept(server);
  relay.reshape(link);
  return { server, relay, client, peer, sender: client.getSender(true, true) };
}

/**
 * A connection whose link is down and whose queue is full, so that every send waits and none
 * leaves until `thaw`. What fills it is an unreliable message that can never arrive.
 */
export async function frozenPair(options?: MocketOptions) {
  const PLUG = 0xffff;
  const connection = await relayedPair({ outage: true }, options);
  const { client, relay } = connection;
  const offered = relay.traffic().toServer.bytes;
  await client.send(false, false, Buffer.alloc(4 * MiB), { priority: 255, tag: PLUG });
  await until(() => relay.traffic().toServer.bytes > offered + 2 * KiB);
  const thaw = () => {
    relay.reshape({ outage: false });
    client.cancel(false, false, PLUG);
  };
  return { ...connection, thaw };
}

/**
 * Ends an outage so that nothing sent before can slip through. The relay may not yet have read
 * those datagrams, so this first waits until it has lost a later one, of a length all its own.
 */
export async function endOutage(relay: Relay) {
  const marker = await udpSocket();
  const length = Math.max(relay.traffic().toServer.longest + 1, 4000);
  marker.send(Buffer.alloc(length), relay.port, HOST);
  await until(() => relay.traffic().toServer.longest === length);
  relay.reshape({ outage: false });
}

export async function udpSocket(host = HOST) {
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, host), 'listening');
  return socket;
}

/** A proxy for one client that records every datagram, and forwards while `isOpen` says so. */
export async function tap(serverPort: number, { host = HOST, isOpen = (_seen) => true } = {}) {
  const [front, back] = [await udpSocket(), await udpSocket()];
  const seen = { toServer: [] as Buffer[], toClient: [] as Buffer[], sources: new Set<string>() };
  const inject = (datagram: Buffer) => back.send(datagram, serverPort, host);
  let clientPort = 0;
  front.on('message', (datagram, from) => {
    clientPort = from.port;
    seen.toServer.push(datagram);
    if (isOpen(seen)) inject(datagram);
  });
  back.on('message', (datagram, from) => {
    seen.toClient.push(datagram);
    seen.sources.add(from.address);
    front.send(datagram, clientPort, HOST);
  });
  return { port: front.address().port, seen, inject };
}

export function until(condition: () => unknown) {
  return vi.waitUntil(condition, { interval: 2, timeout: 50_000 });
}

export function range(count: number) {
  return Array.from({ length: count }, (_, index) => index);
}

/** Bytes that depend on the seed and never repeat, so that a misplaced fragment shows. */
export function pattern(length: number, seed = length) {
  const key = Buffer.alloc(16);
  key.writeUInt32LE(seed);
  return createCipheriv('aes-128-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

export async function receiveTexts(mocket: Mocket, count: number) {
  const texts: string[] = [];
  while (texts.length < count) texts.push(String(await mocket.receive()));
  return texts;
}

export async function textsUntilClosed(mocket: Mocket) {
  const texts: string[] = [];
  for await (const message of mocket) texts.push(String(message));
  return texts;
}

/** Closes the client, and gives all that reached the peer. */
export async function closeAndCollect({ client, peer }: { client: Mocket; peer: Mocket }) {
  const [texts] = await Promise.all([textsUntilClosed(peer), client.close()]);
  return texts;
}

/** Resolves with what the `close` event carried. */
export async function closeOf(mocket: Mocket) {
  const [error] = await once(mocket, 'close');
  return error;
}

/** Resolves with the error, so that a rejection can be examined later without going unhandled. */
export function failureOf(promise: Promise<unknown>) {
  return promise.then(
    (value) => ({ resolvedWith: value }),
    (error) => error,
  );
}

/** Whether a promise is still unsettled a little later. A slow machine can only make it true. */
export function isPending(promise: Promise<unknown>) {
  const settled = failureOf(promise).then(() => false);
  return Promise.race([settled, new Promise((resolve) => setTimeout(resolve, 30, true))]);
}

/** Starts Node in the project's root. `ended` waits for every process that shares its output. */
export function startNode(args: string[]) {
  const child = spawn(process.execPath, args, {
    cwd: fileURLToPath(new URL('../..', import.meta.url)),
  });
  onTestFinished(() => void child.kill());
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** Runs a program of its own that has `server`, `client` and `peer`, already connected. */
export function runConnected(body: string) {
  const script = `
    import { Mocket, ServerMocket } from 'mockets';
    const server = new ServerMocket();
    const client = new Mocket();
    await client.connect('${HOST}', await server.listen(0, '${HOST}'));
    const peer = await server.accept();
    ${body}`;
  return startNode(['--input-type=module', '--eval', script]).ended;
}

/** Silences process warnings for one test. The function that it returns lists them. */
export function spyOnWarnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}
