// Either process of a loopback run. Each API is used in its usual way.

import { once } from 'node:events';
import { Mocket, ServerMocket, StreamMocket, StreamServerMocket } from '../../dist/mocket/index.js';
import { now } from '../common/clock.mjs';
import { HOST } from '../speed/loopback.mjs';
import { payloadAt, Tally } from './payload.mjs';

const APIS = {
  messages: { Server: ServerMocket, event: 'message', connect: connectForMessages },
  stream: { Server: StreamServerMocket, event: 'data', connect: connectForStream },
};

const tally = new Tally();

/** @param {keyof typeof APIS} api */
export async function listen(api) {
  const server = new APIS[api].Server();
  const port = await server.listen(0, HOST);
  server.accept().then((peer) => peer.on(APIS[api].event, tally.add));
  return port;
}

export const sample = () => ({ at: now(), bytes: tally.bytes });

/**
 * The flood lasts until the process is ended.
 * @param {keyof typeof APIS} api
 * @param {number} port
 * @param {number} size
 */
export async function startFlood(api, port, size) {
  const send = await APIS[api].connect(port);
  setImmediate(async () => {
    for (let position = 0; ; position += size) {
      const room = send(payloadAt(position, size));
      if (room) await room;
    }
  });
}

/** @param {number} port */
async function connectForMessages(port) {
  const mocket = new Mocket();
  await mocket.connect(HOST, port);
  const sender = mocket.getSender(true, true);
  return (/** @type {Buffer} */ bytes) => sender.send(bytes);
}

/** @param {number} port */
async function connectForStream(port) {
  const stream = await StreamMocket.connect(HOST, port);
  return (/** @type {Buffer} */ bytes) => (stream.write(bytes) ? undefined : once(stream, 'drain'));
}
