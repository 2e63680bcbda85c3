import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MILLISECONDS = 10;
/** The clock is read once for this many small messages. */
const MESSAGES_PER_CHECK = 16;
const BYTES_WORTH_A_MESSAGE = 16 * 1024;

/**
 * Tells a loop of sends or receives that never has to wait when to let timers and I/O run. It
 * goes by time, since the application's work on each message is unknown.
 */
export class TimeSlice {
  /** Set once the slice is used up. It resolves in the turn that brings a new one. */
  renewal: Promise<undefined> | undefined;
  #work = 0;
  #current: { endsAt: number; renewal: Promise<undefined> } | undefined;

  spend(messageLength: number): void {
    this.#work += BYTES_WORTH_A_MESSAGE + messageLength;
    if (this.#work >= MESSAGES_PER_CHECK * BYTES_WORTH_A_MESSAGE) this.#checkClock();
  }

  #checkClock(): void {
    this.#work = 0;
    const now = performance.now();
    this.#current ??= { endsAt: now + SLICE_MILLISECONDS, renewal: this.#renewNextTurn() };
    if (now >= this.#current.endsAt) this.renewal = this.#current.renewal;
  }

  async #renewNextTurn(): Promise<undefined> {
    await nextTurn();
    this.#current = undefined;
    this.renewal = undefined;
  }
}
