// The server of the scale scenarios. It echoes pings, and checks everything else.

import { setTimeout as sleep } from 'node:timers/promises';
import { ServerMocket } from '../../../dist/mocket/index.js';
import { HOST } from '../loopback.mjs';
import { Checker } from '../messages.mjs';
import { usage } from '../usage.mjs';
import { countUnreachable, health, PING_SIZE } from './ends.mjs';

export { residentAfterCollection } from '../usage.mjs';
export { block } from './ends.mjs';

/** @typedef {import('../../../dist/mocket/index.js').Mocket} Mocket */

const server = new ServerMocket();
/** @type {Set<Mocket>} */
const peers = new Set();
/** @type {Map<number, Checker>} by the client's port, from its first message */
const checkers = new Map();
/** @type {Set<number>} the ports of clients that have closed, until they are confirmed */
const closed = new Set();
/** @type {ConstructorParameters<typeof Checker>} */
let expected;
let bytes = 0;

/**
 * @param {ConstructorParameters<typeof Checker>} messages what clients will send, besides pings
 * @returns {Promise<number>} the port
 */
export async function listen(...messages) {
  expected = messages;
  const port = await server.listen(0, HOST);
  acceptAll();
  return port;
}

async function acceptAll() {
  for await (const peer of server) serve(peer);
}

/** @param {Mocket} peer */
function serve(peer) {
  /** @type {Checker | undefined} */
  let checker;
  peers.add(peer);
  peer.on('unreachable', countUnreachable).on('close', (error) => {
    if (error) throw error;
    peers.delete(peer);
    closed.add(peer.getRemotePort());
  });
  peer.on('message', (message) => {
    if (message.length === PING_SIZE) return peer.send(true, true, message);
    if (!checker) {
      checker = new Checker(...expected);
      checkers.set(peer.getRemotePort(), checker);
    }
    checker.check(message);
    bytes += message.length;
  });
}

export const sample = () => ({ ...usage(), bytes });
export const troubles = () => health(peers);

/** How many messages each client that has sent any has had checked. */
export const counts = () => Array.from(checkers.values(), ({ count }) => count);

/**
 * Waits until these clients' connections have closed, and throws if a message is missing.
 * @param {import('./clients.mjs').Sent[]} clients
 */
export async function confirm(clients) {
  for (const { port, end, first } of clients) {
    while (!closed.delete(port)) await sleep(10);
    (checkers.get(port) ?? new Checker(...expected)).expect(end, first);
    checkers.delete(port);
  }
}
