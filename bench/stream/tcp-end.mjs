// The two TCP programs of a download: `serve HOST:PORT`, and `download HOST:PORT SECONDS`.

import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { payloadAt, Tally } from './payload.mjs';

const WRITE_SIZE = 65_536;

const [role, address, seconds] = process.argv.slice(2);
const [host, port] = address.split(':');

function* payload() {
  for (let position = 0; ; position += WRITE_SIZE) yield payloadAt(position, WRITE_SIZE);
}

if (role === 'serve') {
  // The download ends by breaking off.
  const server = createServer((socket) => pipeline(payload(), socket).catch(() => {}));
  server.listen(Number(port), host, () => console.error('Serving'));
} else {
  const tally = new Tally();
  const socket = connect(Number(port), host).on('data', tally.add);
  setTimeout(() => {
    console.error(`Received ${tally.bytes}`);
    socket.destroy();
  }, Number(seconds) * 1000);
}
