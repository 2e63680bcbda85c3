// One face for every contender. Each is loaded on demand, so that a process holds only its own.

import { unframe } from '../../common/transports/framing.mjs';
import { HOST } from '../loopback.mjs';
import { corking, PREFIX, packing } from './writers.mjs';

/**
 * @typedef {import('./catalogue.mjs').Contender} Contender
 * @typedef {import('../traffic.mjs').Send} Send
 * @typedef {(message: Buffer, reply: Send) => void} OnMessage
 *
 * @typedef {object} Transport
 * @property {(onMessage: OnMessage) => Promise<number>} listen resolves with the port
 * @property {(port: number, onMessage: OnMessage) => Promise<Send>} connect
 */

/**
 * @param {Pick<import('../../../dist/mocket/index.js').Mocket, 'getSender' | 'on'>} connection
 * @param {OnMessage} onMessage
 */
function attach(connection, onMessage) {
  const sender = connection.getSender(true, true);
  /** @type {Send} */
  const send = (message) => sender.send(message);
  connection.on('message', (message) => onMessage(message, send));
  return send;
}

/** @type {(contender: Contender) => Promise<Transport>} */
async function mockets({ wire }) {
  const { Mocket, ServerMocket } = await import('../../../dist/mocket/index.js');
  return {
    async listen(onMessage) {
      const server = new ServerMocket({ wire });
      const port = await server.listen(0, HOST);
      server.accept().then((peer) => attach(peer, onMessage));
      return port;
    },
    async connect(port, onMessage) {
      const mocket = new Mocket({ wire });
      await mocket.connect(HOST, port);
      return attach(mocket, onMessage);
    },
  };
}

/** @type {() => Promise<Transport>} */
async function baseline() {
  const { connect, listen } = await import('../../baseline/dist/index.js');
  return {
    async listen(onMessage) {
      const server = await listen(0, HOST);
      server.accept().then((peer) => attach(peer, onMessage));
      return server.port;
    },
    connect: async (port, onMessage) => attach(await connect(HOST, port), onMessage),
  };
}

/** @type {(contender: Contender) => Promise<Transport>} */
async function byteStream({ module, corked }) {
  /** @type {typeof import('../../common/transports/tcp.mjs')} */
  const { connect, listen } = await import(`../../common/transports/${module}.mjs`);
  /** @type {(stream: import('../../common/transports/framing.mjs').Stream, onMessage: OnMessage) => Send} */
  const frame = ({ read, write, socket }, onMessage) => {
    const send = corked ? corking(socket) : packing(write);
    read(unframe(PREFIX, (message) => onMessage(message, send)));
    return send;
  };
  return {
    listen: (onMessage) => listen({ host: HOST, port: 0 }, (stream) => frame(stream, onMessage)),
    async connect(port, onMessage) {
      const open = await connect({ host: HOST, port });
      return frame(await open(), onMessage);
    },
  };
}

/** @param {Contender} contender */
export const load = (contender) =>
  (({ mockets, baseline })[contender.module] ?? byteStream)(contender);
