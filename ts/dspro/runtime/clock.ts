/** All that a node knows of time, so that a simulation can supply its own. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Calls back after a delay, and returns the way to cancel that. */
  after(delay: number, callback: () => void): () => void;
  /** Calls back once pending I/O has had its turn. */
  soon(callback: () => void): void;
}

export const systemClock: Clock = {
  now: Date.now,
  after(delay, callback) {
    const timer = setTimeout(callback, delay);
    return () => clearTimeout(timer);
  },
  soon: setImmediate,
};

/** A callback that may be asked for many times, and then runs once. */
export class Alarm {
  readonly #clock: Clock;
  readonly #callback: () => void;
  #cancelTimer: (() => void) | undefined;
  #dueAt = 0;
  #isImminent = false;
  #isStopped = false;

  constructor(clock: Clock, callback: () => void) {
    this.#clock = clock;
    this.#callback = callback;
  }

  soon(): void {
    if (this.#isImminent) return;
    this.#isImminent = true;
    this.#clock.soon(() => {
      this.#isImminent = false;
      this.#ring();
    });
  }

  /** Does nothing if it is already due by then. */
  after(delay: number): void {
    const dueAt = this.#clock.now() + delay;
    if (this.#isStopped || (this.#cancelTimer && this.#dueAt <= dueAt)) return;
    this.#cancelTimer?.();
    this.#dueAt = dueAt;
    this.#cancelTimer = this.#clock.after(delay, () => this.#ring());
  }

  /** For good. */
  stop(): void {
    this.#isStopped = true;
    this.#cancelTimer?.();
  }

  #ring(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    if (!this.#isStopped) this.#callback();
  }
}
