// The two ways in which every transport is driven.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { now } from '../common/clock.mjs';
import { blank, Checker, stamp } from './messages.mjs';

/**
 * Sends reliably and in order. The message may be reused once the result has settled.
 * @typedef {(message: Buffer) => Promise<unknown> | undefined} Send
 */

/** A flood lets the event loop turn after this many bytes, even if the transport takes more. */
const BYTES_PER_TURN = 262_144;

/**
 * @param {Send} send
 * @param {number} size
 * @param {(sent: number) => boolean} goOn
 * @returns {Promise<number>} how many messages were sent
 */
export async function flood(send, size, goOn) {
  const message = blank(size);
  const perTurn = Math.ceil(BYTES_PER_TURN / size);
  let sent = 0;
  while (goOn(sent)) {
    const room = send(stamp(message, sent++));
    if (room) await room;
    if (sent % perTurn === 0) await nextTurn();
  }
  return sent;
}

/** Times one message at a time to a peer that echoes it. */
export class Pinger {
  #message;
  #checker;
  /** @type {(echo: Buffer) => void} */
  #answer;

  /** @param {ConstructorParameters<typeof Checker>} expected */
  constructor(...expected) {
    this.#message = blank(expected[0]);
    this.#checker = new Checker(...expected);
  }

  /** @param {Buffer} echo */
  onEcho = (echo) => {
    this.#checker.check(echo);
    this.#answer();
  };

  /**
   * @param {Send} send
   * @returns {Promise<number>} the round trip in milliseconds
   */
  async ping(send) {
    const start = now();
    await new Promise((resolve) => {
      this.#answer = resolve;
      send(stamp(this.#message, this.#checker.count));
    });
    return now() - start;
  }
}
