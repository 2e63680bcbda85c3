// The kernel's TCP, without Nagle's delay. The route chooses its congestion control.

import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { promisify } from 'node:util';

/**
 * @param {import('node:net').Socket} socket
 * @returns {import('./framing.mjs').Stream}
 */
export const streamOf = (socket) => ({
  write: promisify(socket.write).bind(socket),
  read: (onChunk) => socket.on('data', onChunk),
  socket: socket.setNoDelay(),
});

/** @type {import('./framing.mjs').Listen} */
export async function listen({ host, port }, onStream) {
  const server = createServer((socket) => onStream(streamOf(socket)));
  await once(server.listen(port, host), 'listening');
  return server.address().port;
}

/** @type {import('./framing.mjs').Connect} */
export async function connect({ host, port }) {
  return async () => {
    const socket = createConnection({ host, port });
    await once(socket, 'connect');
    return streamOf(socket);
  };
}
