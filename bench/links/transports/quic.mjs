// quinn, through the binding inside @chainsafe/libp2p-quic and without the libp2p stack above it.

import { generateKeyPair, privateKeyToProtobuf } from '@libp2p/crypto/keys';
import { overStreams, unframe } from './streams.mjs';

const binding = new URL('napi.js', import.meta.resolve('@chainsafe/libp2p-quic'));
const { Client, QuinnConfig, Server, SocketFamily } = await import(binding.href);

/** Native objects close when they are collected. */
const keptOpen = [];

/**
 * quinn buffers writes up to the stream's window. For updates that is kept to two round trips of
 * the link, so that few go stale there. Otherwise it is ample, yet small enough that a flood
 * leaves room in the connection's buffer for urgent messages.
 * @param {import('../end.mjs').Flow} flow
 */
function streamWindow({ workload, shape }) {
  const roundTripBytes = (shape.bitsPerSecond / 8000) * 2 * shape.delay;
  return workload.tracks ? Math.max(8192, Math.ceil(2 * roundTripBytes)) : 4_000_000;
}

/** @param {import('../end.mjs').Flow} flow */
async function configure(flow) {
  return new QuinnConfig({
    privateKeyProto: privateKeyToProtobuf(await generateKeyPair('Ed25519')),
    handshakeTimeout: 60_000,
    maxIdleTimeout: 300_000,
    keepAliveInterval: 5000,
    maxConcurrentStreamLimit: 256,
    maxStreamData: streamWindow(flow),
    maxConnectionData: 15_000_000,
    receiveBufferSize: 4_000_000,
    sendBufferSize: 4_000_000,
  });
}

/** @type {import('../end.mjs').Listen} */
export async function listen(flow, onMessage) {
  const server = new Server(await configure(flow), flow.receiver, flow.port);
  keptOpen.push(server);
  server.inboundConnection().then(async (connection) => {
    for (;;) read(await connection.inboundStream(), unframe(onMessage));
  });
}

/**
 * @param {{ read(most: number): Promise<Buffer | null> }} stream
 * @param {(chunk: Buffer) => void} onChunk
 */
async function read(stream, onChunk) {
  for (;;) {
    const chunk = await stream.read(65_536);
    if (!chunk) return;
    onChunk(chunk);
  }
}

/** @type {import('../end.mjs').Connect} */
export async function connect(flow) {
  const client = new Client(await configure(flow), SocketFamily.Ipv4);
  const connection = await client.outboundConnection(flow.receiver, flow.port);
  keptOpen.push(client, connection);
  return overStreams(async () => {
    const stream = await connection.outboundStream();
    return (bytes) => stream.write(bytes);
  }, flow.workload);
}
