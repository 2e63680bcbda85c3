import { Alarm, type Clock } from '../runtime/clock.js';
import type { Flight, InFlight } from './in-flight.js';
import type { Slot } from './queue.js';

const MIN_PAUSE = 5000;
const MAX_PAUSE = 10 * 60 * 1000;
/** A few may be too large for the neighbour. More than this, and it is full: they keep their room. */
const MAX_SET_ASIDE = 64;

/** Holds what a neighbour could not store, and tries it again after ever longer pauses. */
export class Refusals {
  readonly #inFlight: InFlight;
  readonly #alarm: Alarm;
  readonly #waiting: Flight[] = [];
  #retried = new Set<Slot>();
  #pause = MIN_PAUSE;

  constructor(inFlight: InFlight, clock: Clock, retry: (flights: readonly Flight[]) => void) {
    this.#inFlight = inFlight;
    this.#alarm = new Alarm(clock, () => {
      this.#retried = new Set(this.#waiting.map(({ job }) => job.slot));
      this.#pause = Math.min(2 * this.#pause, MAX_PAUSE);
      retry(this.#waiting.splice(0));
    });
  }

  note(stored: readonly Flight[], refused: readonly Flight[]): void {
    if (stored.some(({ job }) => this.#retried.has(job.slot))) this.#pause = MIN_PAUSE;
    for (const flight of refused) {
      if (this.#waiting.push(flight) <= MAX_SET_ASIDE) this.#inFlight.window.remove(flight);
    }
    if (this.#waiting.length > 0) this.#alarm.after(this.#pause);
  }

  close(): void {
    this.#alarm.stop();
  }
}
