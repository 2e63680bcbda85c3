import type { Clock } from './clock.js';

const MIN_PAUSE = 250;
export const MAX_PAUSE = 5000;

/** The pauses between tries to connect: ever longer, and uneven, so that nodes do not retry in step. */
export class Backoff {
  readonly #clock: Clock;
  readonly #random: () => number;
  #pause = MIN_PAUSE;

  constructor(clock: Clock, random: () => number) {
    this.#clock = clock;
    this.#random = random;
  }

  /** The most that the next wait will take. */
  get pause(): number {
    return this.#pause;
  }

  reset(): void {
    this.#pause = MIN_PAUSE;
  }

  wait(signal: AbortSignal): Promise<void> {
    const delay = this.#pause * (0.5 + this.#random() / 2);
    this.#pause = Math.min(2 * this.#pause, MAX_PAUSE);
    return sleep(this.#clock, delay, signal);
  }
}

/** Ends early, without failing, on an abort. */
function sleep(clock: Clock, delay: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.after(delay, wake);
    signal.addEventListener('abort', wake);
    if (signal.aborted) wake();
  });
}
