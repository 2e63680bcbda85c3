// An endless run of bytes that is cheap both to make and to check.

import { blank } from '../speed/messages.mjs';

/** No power of two divides it, so a whole write that is lost or repeated shows. */
const PERIOD = 1_048_573;
const LONGEST = 2 ** 20;
/** One chunk in this many is compared in full, and the others at each end. */
const FULL_CHECK_EVERY = 16;

const period = blank(LONGEST).subarray(0, PERIOD);
const bytes = Buffer.concat([period, period, period]);

/**
 * @param {number} position
 * @param {number} length up to 1 MiB
 */
export function payloadAt(position, length) {
  const start = position % PERIOD;
  return bytes.subarray(start, start + length);
}

export class Tally {
  bytes = 0;
  #chunks = 0;

  /** @param {Buffer} chunk throws unless it is what comes next */
  add = (chunk) => {
    const last = chunk.length - 1;
    const isIntact =
      this.#chunks++ % FULL_CHECK_EVERY === 0
        ? chunk.equals(payloadAt(this.bytes, chunk.length))
        : chunk[0] === period[this.bytes % PERIOD] &&
          chunk[last] === period[(this.bytes + last) % PERIOD];
    if (!isIntact) throw new Error(`The bytes from ${this.bytes} are wrong.`);
    this.bytes += chunk.length;
  };
}
