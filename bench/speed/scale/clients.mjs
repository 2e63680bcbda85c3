// Any number of clients in one process, each with its own socket and default options.

import { Mocket } from '../../../dist/mocket/index.js';
import { now, sleepUntil } from '../../common/clock.mjs';
import { HOST } from '../loopback.mjs';
import { blank, stamp } from '../messages.mjs';
import { flood, Pinger } from '../traffic.mjs';
import { countUnreachable, health, PING_SIZE } from './ends.mjs';

export { threads, usage } from '../usage.mjs';
export { block } from './ends.mjs';

/** @typedef {{ port: number, end: number, first?: number }} Sent the serials that must arrive */

/** Handshakes, first pings and closes under way at a time. */
const AT_ONCE = 100;

class Client {
  mocket = new Mocket().on('unreachable', countUnreachable);
  /** @type {Sent} */
  sent;
  /** @type {import('../traffic.mjs').Send} */
  send;
  #pinger = new Pinger(PING_SIZE);

  /** @param {number} port */
  async connect(port) {
    await this.mocket.on('message', this.#pinger.onEcho).connect(HOST, port);
    const sender = this.mocket.getSender(true, true);
    this.send = (message) => sender.send(message);
    this.sent = { port: this.mocket.getLocalPort(), end: 0 };
  }

  ping() {
    return this.#pinger.ping(this.send);
  }

  /**
   * @param {number} size
   * @param {(sent: number) => boolean} goOn
   */
  async flood(size, goOn) {
    this.sent.end = await flood(this.send, size, goOn);
    await this.mocket.flush();
  }
}

/** @type {Client[]} */
const clients = [];
/** @type {Client[]} */
const bound = [];
let flooding = false;
/** @type {Promise<unknown> | undefined} */
let floods;

/**
 * @param {() => Promise<unknown>} work
 * @returns {Promise<number>} milliseconds
 */
async function timed(work) {
  const start = now();
  await work();
  return now() - start;
}

/**
 * @param {number} count
 * @param {(index: number) => Promise<unknown>} work
 */
function repeat(count, work) {
  let next = 0;
  const worker = async () => {
    while (next < count) await work(next++);
  };
  return timed(() => Promise.all(Array.from({ length: AT_ONCE }, worker)));
}

/**
 * Opens the sockets of the next clients to connect.
 * @param {number} count
 */
export const bind = (count) =>
  repeat(count, () => {
    bound.push(new Client());
    return bound.at(-1).mocket.bind(0, HOST);
  });

/**
 * @param {number} port
 * @param {number} count how many more clients
 */
export const connect = (port, count) =>
  repeat(count, () => {
    clients.push(bound.pop() ?? new Client());
    return clients.at(-1).connect(port);
  });

export const pingEach = () => repeat(clients.length, (index) => clients[index].ping());
export const troubles = () => health(clients.map(({ mocket }) => mocket));

/**
 * Every client pings once in each period, or as soon after as its last ping is answered.
 * @param {number} period milliseconds
 * @param {number} periods
 * @returns {Promise<number[][]>} each client's round trips
 */
export function pingSteadily(period, periods) {
  const start = now();
  return Promise.all(
    clients.map(async (client, index) => {
      const first = start + (period * index) / clients.length;
      const trips = [];
      do {
        await sleepUntil(first + trips.length * period);
        trips.push(await client.ping());
      } while (trips.length < periods && now() < first + periods * period);
      return trips;
    }),
  );
}

/** @param {number} size */
export function startFlood(size) {
  flooding = true;
  floods = Promise.all(clients.map((client) => client.flood(size, () => flooding)));
}

/**
 * @param {number} size
 * @param {number} count
 */
export const sendInTurn = (size, count) =>
  timed(() => clients[0].flood(size, (sent) => sent < count));

/**
 * Queues all its messages before it waits for any.
 * @param {number} size
 * @param {Omit<Sent, 'port'>} serials
 * @param {(sender: import('../../../dist/mocket/index.js').Sender, message: Buffer, serial: number) => Promise<void>} post
 */
function burst(size, serials, post) {
  const [{ mocket, sent }] = clients;
  const [sender, model] = [mocket.getSender(true, false), blank(size)];
  const messages = Array.from({ length: serials.end }, (_, at) => stamp(Buffer.from(model), at));
  Object.assign(sent, serials);
  return timed(async () => {
    await Promise.all(messages.map((message, serial) => post(sender, message, serial)));
    await mocket.flush();
  });
}

/**
 * @param {number} size
 * @param {number} count
 */
export const sendAtOnce = (size, count) =>
  burst(size, { end: count }, (sender, message, serial) =>
    sender.send(message, { priority: serial % 256 }),
  );

/**
 * Sends a message with each tag, and then replaces each.
 * @param {number} size
 * @param {number} tags
 */
export const replaceEach = (size, tags) =>
  burst(size, { first: tags, end: 2 * tags }, (sender, message, serial) =>
    sender.replace(message, 1 + (serial % tags)),
  );

/**
 * Stops any flood, and closes every client.
 * @returns {Promise<Sent[]>}
 */
export async function close() {
  flooding = false;
  await floods;
  const closing = clients.splice(0);
  await repeat(closing.length, (index) => closing[index].mocket.close());
  return closing.map(({ sent }) => sent);
}
