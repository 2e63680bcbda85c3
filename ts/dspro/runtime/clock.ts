import { uptime } from 'node:os';

/** All that a node knows of time, so that a simulation can supply its own. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Calls back after a delay, and returns the way to cancel that. */
  after(delay: number, callback: () => void): () => void;
  /** Calls back once pending I/O has had its turn. */
  soon(callback: () => void): void;
  /** Milliseconds that nobody sets. With it, a clock that is set forward is told from time that passes. */
  uptime?(): number;
}

export const systemClock: Clock = {
  now: Date.now,
  after(delay, callback) {
    const timer = setTimeout(callback, delay);
    return () => clearTimeout(timer);
  },
  soon: setImmediate,
  uptime: () => 1000 * uptime(),
};

/** Clocks that differ by less count as agreeing, since a reading can take this long to cross a link. */
export const CLOCK_TOLERANCE = 5000;

/** Another clock less this one, from a reading of it that has just come. */
export function offsetOf(time: number | undefined, now: number): number | undefined {
  if (time === undefined) return undefined;
  return Math.abs(time - now) < CLOCK_TOLERANCE ? 0 : Math.round(time - now);
}

/** Notices when a clock has been set. Ask it at least every few seconds. */
export class ClockSteps {
  readonly #clock: Clock;
  #last: number;
  #bootedAt: number | undefined;
  #pending = 0;

  /** `lastRun` is a time that an earlier run saw. */
  constructor(clock: Clock, lastRun: number | undefined) {
    this.#clock = clock;
    this.#last = clock.now();
    this.#bootedAt = this.#readBootTime();
    if (lastRun !== undefined && this.#last < lastRun - CLOCK_TOLERANCE)
      this.#pending = this.#last - lastRun;
  }

  /** By how many milliseconds it has been set since the last call. */
  take(): number {
    const now = this.#clock.now();
    const passed = now - this.#last;
    let step = this.#pending;
    [this.#last, this.#pending] = [now, 0];
    if (Math.abs(passed) > CLOCK_TOLERANCE) {
      const before = this.#bootedAt;
      this.#bootedAt = this.#readBootTime();
      const moved =
        before === undefined ? Math.min(passed, 0) : (this.#bootedAt as number) - before;
      if (Math.abs(moved) > CLOCK_TOLERANCE) step += moved;
    }
    return Math.round(step);
  }

  putBack(step: number): void {
    this.#pending += step;
  }

  #readBootTime(): number | undefined {
    return this.#clock.uptime && this.#clock.now() - this.#clock.uptime();
  }
}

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
