// udx-native, unencrypted. It has no handshake: both ends know the streams' numbers beforehand.

import { Writable } from 'streamx';
import UDX from 'udx-native';

const STREAM_IDS = [1, 2, 3];
const udx = new UDX();

/** @returns {import('./framing.mjs').Stream} */
const streamOf = (raw) => ({
  write(bytes) {
    raw.write(bytes);
    return Writable.drained(raw);
  },
  read: (onChunk) => raw.on('data', onChunk),
});

/** @type {import('./framing.mjs').Listen} */
export async function listen({ host, port }, onStream) {
  const socket = udx.createSocket();
  socket.bind(port, host);
  for (const id of STREAM_IDS) {
    // The firewall is asked about a stream's first packet, and so learns who is calling.
    const firewall = (_, clientPort, clientHost) => {
      raw.connect(socket, id, clientPort, clientHost);
      return false;
    };
    const raw = udx.createStream(id, { firewall });
    onStream(streamOf(raw));
  }
  return socket.address().port;
}

/** @type {import('./framing.mjs').Connect} */
export async function connect({ host, port }) {
  const socket = udx.createSocket();
  socket.bind(0, '0.0.0.0');
  const unused = [...STREAM_IDS];
  return async () => {
    const id = unused.shift();
    const raw = udx.createStream(id);
    raw.connect(socket, id, port, host);
    return streamOf(raw);
  };
}
