// The kernel's TCP. The route between the namespaces chooses its congestion control.

import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { promisify } from 'node:util';
import { overStreams, unframe } from './streams.mjs';

/** @type {import('../end.mjs').Listen} */
export async function listen({ receiver, port }, onMessage) {
  const server = createServer((socket) => socket.on('data', unframe(onMessage)));
  await once(server.listen(port, receiver), 'listening');
}

/** @type {import('../end.mjs').Connect} */
export function connect({ receiver, port, workload }) {
  return overStreams(async () => {
    const socket = createConnection({ host: receiver, port, noDelay: true });
    await once(socket, 'connect');
    return promisify(socket.write).bind(socket);
  }, workload);
}
