// Messages over byte streams, as a careful user would send them.

import { unframe } from '../../common/transports/framing.mjs';
import { bytesInFlight } from '../catalogue.mjs';
import { send } from '../traffic/source.mjs';

/** @typedef {import('../../common/transports/framing.mjs').Stream['write']} Write */

export const PREFIX = 2;
/** Bulk messages are corked into writes of this size. */
const BULK_WRITE = 65_536;
/** About a packet of updates is written at a time, so that the rest can still be superseded. */
const UPDATES_PER_WRITE = 7;

/** Keeps one write in progress, and corks what is posted meanwhile or in the same turn. */
class Outbox {
  /** @type {Map<unknown, Buffer>} */
  #unsent = new Map();
  /** @type {Promise<void> | undefined} */
  #writing;
  #write;
  #perWrite;

  /**
   * @param {Write} write
   * @param {number} [perWrite] the most messages in one write
   */
  constructor(write, perWrite = Infinity) {
    this.#write = write;
    this.#perWrite = perWrite;
  }

  get size() {
    return this.#unsent.size;
  }

  /**
   * @param {Buffer} message
   * @param {unknown} [key] an unsent message with this key gives up its place
   * @returns {Promise<void>} resolves when nothing is left to write
   */
  post(message, key = message) {
    this.#unsent.set(key, message);
    this.#writing ??= this.#drain();
    return this.#writing;
  }

  async #drain() {
    await new Promise((resolve) => process.nextTick(resolve));
    while (this.#unsent.size > 0) {
      const batch = [...this.#unsent].slice(0, this.#perWrite);
      for (const [key] of batch) this.#unsent.delete(key);
      await this.#write(Buffer.concat(batch.flatMap(([, message]) => frame(message))));
    }
    this.#writing = undefined;
  }
}

/** @param {Buffer} message */
function frame(message) {
  const prefix = Buffer.allocUnsafe(PREFIX);
  prefix.writeUInt16BE(message.length);
  return [prefix, message];
}

/**
 * Bulk data, urgent messages and updates each get a stream, so that none waits behind another.
 * @param {() => Promise<Write>} open
 * @param {import('../catalogue.mjs').Workload} workload
 * @returns {Promise<import('../traffic/source.mjs').Outlet>}
 */
export async function overStreams(open, workload) {
  const [bulk, urgent, updates] = await Promise.all([
    workload.bulkSize && open().then((write) => new Outbox(write)),
    workload.urgentSize && open().then((write) => new Outbox(write)),
    workload.tracks && open().then((write) => new Outbox(write, UPDATES_PER_WRITE)),
  ]);
  return {
    bulk(message) {
      const written = bulk.post(message);
      return bulk.size * message.length >= BULK_WRITE ? written : undefined;
    },
    urgent: (message) => urgent.post(message),
    update: (message, track) => updates.post(message, track),
  };
}

/**
 * quinn buffers writes up to the stream's window. For updates that is kept to two round trips of
 * the link, so that few go stale there.
 * @param {import('../end.mjs').Flow} flow
 * @returns {import('../../common/transports/framing.mjs').Address}
 */
function addressOf({ receiver, port, workload, shape }) {
  const window = workload.tracks && Math.max(8192, 2 * bytesInFlight(shape));
  return { host: receiver, port, window };
}

/**
 * @param {typeof import('../../common/transports/tcp.mjs')} peer
 * @returns {{ listen: import('../end.mjs').Listen, connect: import('../end.mjs').Connect }}
 */
export const forMessages = (peer) => ({
  async listen(flow, onMessage) {
    await peer.listen(addressOf(flow), (stream) => stream.read(unframe(PREFIX, onMessage)));
  },
  async connect(flow) {
    const open = await peer.connect(addressOf(flow));
    const outlet = await overStreams(async () => (await open()).write, flow.workload);
    return (span) => send(outlet, flow.workload, span);
  },
});
