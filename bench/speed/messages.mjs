// A message is fixed noise, with its serial number at every KiB and at its end. So neither making
// nor checking one has to touch every byte, yet no packet's worth can be misplaced unnoticed.

import { createHash } from 'node:crypto';

const STAMP = 4;
const STRIDE = 1024;
/** One message in this many is compared byte for byte. */
const FULL_CHECK_EVERY = 64;

// Buffer's own accessors check their arguments, which would weigh on the fastest transports.

/** @type {(bytes: Buffer, at: number) => number} */
const readStamp = (bytes, at) =>
  bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);

/** @type {(bytes: Buffer, at: number, serial: number) => void} */
function writeStamp(bytes, at, serial) {
  bytes[at] = serial;
  bytes[at + 1] = serial >> 8;
  bytes[at + 2] = serial >> 16;
  bytes[at + 3] = serial >> 24;
}

/** @param {number} size a multiple of 4 */
export const blank = (size) => createHash('shake256', { outputLength: size }).digest();

/**
 * @param {Buffer} message
 * @param {number} serial
 */
export function stamp(message, serial) {
  const last = message.length - STAMP;
  for (let at = 0; at < last; at += STRIDE) writeStamp(message, at, serial);
  writeStamp(message, last, serial);
  return message;
}

/** Throws at the first message that is damaged, repeated or out of its place. */
export class Checker {
  count = 0;
  #model;
  #fullCheckEvery;
  /** @type {Set<number> | undefined} */
  #seen;

  /**
   * @param {number} size
   * @param {{ thorough?: boolean, anyOrder?: boolean }} [options] thorough compares every byte
   */
  constructor(size, { thorough, anyOrder } = {}) {
    this.#model = blank(size);
    this.#fullCheckEvery = thorough ? 1 : FULL_CHECK_EVERY;
    this.#seen = anyOrder ? new Set() : undefined;
  }

  /** @param {Buffer} message */
  check(message) {
    if (message.length !== this.#model.length) this.#fail(`has ${message.length} bytes`);
    const serial = readStamp(message, 0);
    if (this.#seen ? this.#seen.has(serial) : serial !== (this.count | 0)) {
      this.#fail(`is number ${serial}`);
    }
    if (!this.#isIntact(message, serial)) this.#fail('is damaged');
    this.#seen?.add(serial);
    this.count++;
  }

  /**
   * Throws unless the messages numbered `first` to `end - 1` have come, and none after them.
   * @param {number} end
   * @param {number} [first]
   */
  expect(end, first = 0) {
    if (this.count > end) throw new Error(`${this.count} messages arrived, of ${end} sent.`);
    for (let serial = this.#seen ? first : this.count; serial < end; serial++) {
      if (!this.#seen?.has(serial)) throw new Error(`Message ${serial} of ${end} never arrived.`);
    }
  }

  /**
   * @param {Buffer} message
   * @param {number} serial
   */
  #isIntact(message, serial) {
    if (this.count % this.#fullCheckEvery === 0) return message.equals(stamp(this.#model, serial));
    const last = message.length - STAMP;
    for (let at = STRIDE; at < last; at += STRIDE) {
      if (readStamp(message, at) !== serial) return false;
    }
    return readStamp(message, last) === serial;
  }

  /** @param {string} fault */
  #fail(fault) {
    throw new Error(`The message in place ${this.count} ${fault}.`);
  }
}
