// udx-native, unencrypted. It has no handshake: each end is told the other's address.

import { Writable } from 'streamx';
import UDX from 'udx-native';
import { overStreams, unframe } from './streams.mjs';

const STREAM_IDS = [1, 2, 3];

/**
 * @param {string} local
 * @param {string} remote
 * @param {number} port at both ends
 */
function openStreams(local, remote, port) {
  const udx = new UDX();
  const socket = udx.createSocket();
  socket.bind(port, local);
  return STREAM_IDS.map((id) => {
    const stream = udx.createStream(id);
    stream.connect(socket, id, port, remote);
    return stream;
  });
}

/** @type {import('../end.mjs').Listen} */
export async function listen({ sender, receiver, port }, onMessage) {
  for (const stream of openStreams(receiver, sender, port)) stream.on('data', unframe(onMessage));
}

/** @type {import('../end.mjs').Connect} */
export function connect({ sender, receiver, port, workload }) {
  const streams = openStreams(sender, receiver, port);
  const writeTo = (stream) => (bytes) => {
    stream.write(bytes);
    return Writable.drained(stream);
  };
  return overStreams(async (index) => writeTo(streams[index]), workload);
}
