// From the tunnel to one TCP socket: puts pieces in order, and gives credit as the socket drains.

import type { Socket } from 'node:net';
import { reset } from '../../../transport/reset.js';
import { costOf, INITIAL_WINDOW, violation } from './frames.js';

const MAX_WINDOW = 16 * 2 ** 20;
/** Credit is given in steps of this share of the window. */
const CREDIT_STEP = 1 / 8;

/** How much more the windows of one tunnel may grow, together. */
export interface Budget {
  bytes: number;
}

export class Inflow {
  readonly #socket: Socket;
  readonly #budget: Budget;
  readonly #grant: (limit: number) => void;
  /** Pieces that wait for an earlier one. */
  readonly #early = new Map<number, Uint8Array>();
  #next = 0;
  #resetAt = Infinity;
  #isReset = false;
  #window = INITIAL_WINDOW;
  /** These three are costs, summed from the channel's start. */
  #limit = INITIAL_WINDOW;
  #arrived = 0;
  #written = 0;

  constructor(socket: Socket, budget: Budget, grant: (limit: number) => void) {
    this.#socket = socket;
    this.#budget = budget;
    this.#grant = grant;
  }

  take(number: number, piece: Uint8Array): void {
    this.#arrived += costOf(piece);
    if (this.#arrived > this.#limit) throw violation('more than its credit');
    if (number < this.#next || this.#early.has(number)) throw violation('a piece twice');
    // A piece that must wait is copied, or it would keep the whole block that it arrived in.
    const mustWait = number > this.#next || this.#socket.writableLength > 0;
    this.#early.set(number, mustWait ? new Uint8Array(piece) : piece);
    this.#advance();
  }

  /** Resets the socket once this many pieces have been passed to it. */
  resetAfter(count: number): void {
    this.#resetAt = count;
    this.#advance();
  }

  /** Gives the window back. The socket must be destroyed by now. */
  release(): void {
    this.#budget.bytes += this.#window - INITIAL_WINDOW;
  }

  #advance(): void {
    const socket = this.#socket;
    for (let piece = this.#early.get(this.#next); piece; piece = this.#early.get(this.#next)) {
      this.#early.delete(this.#next++);
      const cost = costOf(piece);
      if (socket.writableEnded) throw violation('a piece after the last');
      if (piece.length === 0) socket.end();
      else socket.write(piece, () => this.#onWritten(cost));
    }
    if (this.#isReset || this.#next < this.#resetAt) return;
    this.#isReset = true;
    reset(socket);
  }

  #onWritten(cost: number): void {
    if (this.#socket.destroyed) return;
    this.#written += cost;
    // For a reader that keeps up, the window doubles each round trip. A slow one needs no more.
    if (this.#socket.writableLength === 0) {
      const growth = Math.min(cost, MAX_WINDOW - this.#window, this.#budget.bytes);
      this.#window += growth;
      this.#budget.bytes -= growth;
    }
    const limit = this.#written + this.#window;
    if (limit - this.#limit < this.#window * CREDIT_STEP) return;
    this.#limit = limit;
    this.#grant(limit);
  }
}
