// quinn, through the binding inside @chainsafe/libp2p-quic and without the libp2p stack above it.

import { generateKeyPair, privateKeyToProtobuf } from '@libp2p/crypto/keys';

const binding = new URL('napi.js', import.meta.resolve('@chainsafe/libp2p-quic'));
const { Client, QuinnConfig, Server, SocketFamily } = await import(binding.href);

/** Ample, yet small enough that a flood leaves room in the connection's buffer for other streams. */
const STREAM_WINDOW = 4_000_000;
const READ_SIZE = 262_144;

/** Native objects close when they are collected. */
const keptOpen = [];

/** @param {import('./framing.mjs').Address} address */
async function configure({ window = STREAM_WINDOW }) {
  return new QuinnConfig({
    privateKeyProto: privateKeyToProtobuf(await generateKeyPair('Ed25519')),
    handshakeTimeout: 60_000,
    maxIdleTimeout: 300_000,
    keepAliveInterval: 5000,
    maxConcurrentStreamLimit: 256,
    maxStreamData: window,
    maxConnectionData: 15_000_000,
    receiveBufferSize: 4_000_000,
    sendBufferSize: 4_000_000,
  });
}

/** @returns {import('./framing.mjs').Stream} */
const streamOf = (raw) => ({
  write: (bytes) => raw.write(bytes),
  async read(onChunk) {
    for (;;) {
      const chunk = await raw.read(READ_SIZE);
      if (!chunk) return;
      onChunk(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
    }
  },
});

/** @type {import('./framing.mjs').Listen} */
export async function listen(address, onStream) {
  const server = new Server(await configure(address), address.host, address.port);
  keptOpen.push(server);
  server.inboundConnection().then(async (connection) => {
    for (;;) onStream(streamOf(await connection.inboundStream()));
  });
  return server.port();
}

/** @type {import('./framing.mjs').Connect} */
export async function connect(address) {
  const client = new Client(await configure(address), SocketFamily.Ipv4);
  const connection = await client.outboundConnection(address.host, address.port);
  keptOpen.push(client, connection);
  return async () => streamOf(await connection.outboundStream());
}
