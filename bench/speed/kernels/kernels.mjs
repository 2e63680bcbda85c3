// The baseline's side of each kernel, and its inputs. crates/mockets-bench has the engine's side.

import {
  Chunk,
  DATA_OVERHEAD,
  decode,
  encode,
  Flag,
  Flow,
  Packet,
} from '../../baseline/dist/codec.js';
import { PriorityQueue } from '../../baseline/dist/priority-queue.js';
import { RetransmitTimers } from '../../baseline/dist/retransmit-timers.js';
import { seeded } from '../../dspro/random.mjs';

/**
 * @typedef {(input: number, datagram: Buffer) => number} Step
 *
 * @typedef {object} Kernel
 * @property {() => Step} create
 * @property {(step: number) => number} input
 * @property {(index: number) => Buffer} [datagram] all of one length
 */

export const BATCH = 64;

/** No packet, or no message. Small enough for V8 to keep as an integer. */
const NONE = 2 ** 30 - 1;
const PAYLOAD = Buffer.alloc(1024, 'm');
const WINDOW = 262_144;
const VALIDATION = 0x1234_5678;

/** In steps: a packet leaves at each, and all but the lost are acknowledged a flight later. */
const FLIGHT = 1000;
const TIMEOUT = 3000;
const LOSS = 0.02;

/** The queue fills to this depth and empties, over and over. */
const DEPTH = 1024;
const PRIORITIES = [0, 5, 5, 5, 10, 100, 200, 255];
const SEQUENCED = 0x100;

const random = seeded(1);

/** @param {number} number */
function dataPacket(number) {
  const packet = new Packet();
  packet.flags = Flag.Base | Flow.rs;
  packet.window = WINDOW;
  packet.validation = VALIDATION;
  packet.sequence = number;
  packet.main = Chunk.Data;
  packet.tag = number & 0xffff;
  packet.body = PAYLOAD;
  return packet;
}

/** @param {number} number */
function withAcknowledgement(number) {
  const [packet, out] = [dataPacket(number), Buffer.alloc(2 * PAYLOAD.length)];
  const rs = [[3 * number + 2, 3 * number + 9]];
  packet.sack = { rsCumulative: 3 * number, ruCumulative: 0, rs, ru: [] };
  return out.subarray(0, encode(packet, out));
}

/** @type {Step} gives the length */
const write = (number, datagram) => encode(dataPacket(number), datagram);

/** @type {Step} gives a sum of the fields */
function read(_, datagram) {
  const { sequence, tag, body, sack } = decode(datagram);
  return sequence + tag + body.length + sack.rsCumulative;
}

/** @returns {Step} takes the packet acknowledged, and gives the packet that has timed out */
function timers() {
  const running = new RetransmitTimers();
  const packets = Array.from({ length: TIMEOUT + 1 }, () => ({
    number: 0,
    sentAt: 0,
    order: 0,
    previous: undefined,
    next: undefined,
  }));
  let now = 0;
  return (acknowledged) => {
    const packet = packets[now % packets.length];
    packet.number = now;
    running.start(packet, now);
    if (acknowledged !== NONE) running.stop(packets[acknowledged % packets.length]);
    return running.takeExpired(now++, TIMEOUT, TIMEOUT)?.number ?? NONE;
  };
}

/** @returns {Step} queues a message with the priority given, or takes one; gives its number */
function queue() {
  const waiting = new PriorityQueue();
  let queued = 0;
  return (input) => {
    if (input === NONE) {
      const next = waiting.peek();
      waiting.remove(next);
      return next.number;
    }
    waiting.push({
      number: queued,
      priority: input & 0xff,
      sequenced: (input & SEQUENCED) !== 0,
      order: 0,
      previous: undefined,
      next: undefined,
    });
    return queued++;
  };
}

/** @param {number} step */
function queueInput(step) {
  if (step % (2 * DEPTH) >= DEPTH) return NONE;
  return PRIORITIES[Math.floor(random() * PRIORITIES.length)] | (random() < 0.25 ? SEQUENCED : 0);
}

/** @type {Step} */
const identity = (input) => input;

/** @type {Record<string, Kernel>} */
export const KERNELS = {
  encode: {
    create: () => write,
    input: identity,
    datagram: () => Buffer.alloc(DATA_OVERHEAD + PAYLOAD.length),
  },
  decode: { create: () => read, input: identity, datagram: withAcknowledgement },
  timers: {
    create: timers,
    input: (step) => (step < FLIGHT || random() < LOSS ? NONE : step - FLIGHT),
  },
  queue: { create: queue, input: queueInput },
  nothing: { create: () => identity, input: identity },
};
