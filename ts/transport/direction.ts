// What sending and receiving have in common: calls that take turns, and wait or do not.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { Wait } from '../mocket/waiting.js';
import type { TransportBuffer } from './buffer.js';
import type { CommFailure } from './comm-failure.js';

/** What a call comes to: nothing if the connection stands, else why it does not. */
export type Loss = CommFailure | undefined;

export abstract class Direction {
  /** Waiting calls, oldest first. */
  readonly #waiting = new Map<Wait<Loss>, TransportBuffer>();
  readonly #onReady: () => void;
  #isAnnouncing = false;

  constructor(onReady: () => void) {
    this.#onReady = onReady;
  }

  /** Why no more bytes will ever move, once that is so. */
  protected abstract get loss(): Loss;
  protected abstract get canMove(): boolean;
  /** Moves as many bytes as can go without waiting. */
  protected abstract move(buffer: TransportBuffer): void;

  /** Moves the buffer's bytes for up to `timeout` milliseconds, which may be 0 or infinite. */
  async run(buffer: TransportBuffer, timeout: number, signal?: AbortSignal): Promise<Loss> {
    signal?.throwIfAborted();
    if (this.loss) return this.loss;
    const start = buffer.position;
    if (this.#waiting.size === 0) this.move(buffer);
    if (buffer.position > start) this.announce();
    if (buffer.isFull()) return undefined;
    // Without a turn of the event loop, a caller who polls would never see a change.
    if (timeout === 0) return nextTurn(undefined);
    const wait = new Wait<Loss>();
    const withdraw = (): boolean => this.#waiting.delete(wait);
    this.#waiting.set(wait, buffer);
    if (timeout < Infinity) wait.onTimeout(timeout, () => withdraw() && wait.resolve(undefined));
    wait.onAbort(signal, withdraw);
    this.serve();
    return wait.promise;
  }

  /** Ends the calls that are waiting now. */
  interrupt(loss: CommFailure): void {
    for (const wait of this.#waiting.keys()) wait.resolve(loss);
    this.#waiting.clear();
  }

  /** Says, in a later turn, if a call would then not have to wait. */
  announce(): void {
    if (this.#isAnnouncing) return;
    this.#isAnnouncing = true;
    setImmediate(() => {
      this.#isAnnouncing = false;
      if (this.canMove || this.loss) this.#onReady();
    });
  }

  /** To be called whenever bytes may be able to move, or the connection is lost. */
  protected serve(): void {
    for (const [wait, buffer] of this.#waiting) {
      if (!this.loss) this.move(buffer);
      if (!buffer.isFull() && !this.loss) return;
      this.#waiting.delete(wait);
      wait.resolve(buffer.isFull() ? undefined : this.loss);
    }
    this.announce();
  }
}
