import { nodeClosed } from '../errors.js';
import { Alarm, type Clock } from './clock.js';

/** Long work that yields wherever it can be interrupted, at least every millisecond or so. */
export type Steps<T = void> = Generator<void, T, void>;

interface Task {
  readonly steps: Steps<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

const SLICE_MILLISECONDS = 8;
/** Ends a slice even if the clock stands still or is set back. */
const MAX_STEPS = 1000;

/** Runs tasks a step at a time, in turn, in slices short enough to keep the event loop alive. */
export class Work {
  readonly #clock: Clock;
  readonly #alarm: Alarm;
  readonly #tasks = new Set<Task>();
  readonly #report: (error: unknown) => void;
  #isStopped = false;

  /** `report` is told of failures that nobody waits for. */
  constructor(clock: Clock, report: (error: unknown) => void) {
    this.#clock = clock;
    this.#report = report;
    this.#alarm = new Alarm(clock, () => this.#runSlice());
  }

  run<T>(steps: Steps<T>): Promise<T> {
    return new Promise((resolve, reject) => this.#add({ steps, resolve, reject }));
  }

  /** Returns a trigger. Pulled while the steps are running, it has them run once more. */
  repeatable(start: () => Steps): () => void {
    let isRunning = false;
    let isWanted = false;
    function* repeat(): Steps {
      try {
        while (isWanted) {
          isWanted = false;
          yield* start();
        }
      } finally {
        isRunning = false;
      }
    }
    return () => {
      isWanted = true;
      if (isRunning) return;
      isRunning = true;
      this.spawn(repeat());
    };
  }

  spawn(steps: Steps): void {
    if (!this.#isStopped) this.#add({ steps, resolve: () => {}, reject: this.#report });
  }

  stop(): void {
    this.#isStopped = true;
    this.#alarm.stop();
    for (const task of this.#tasks) {
      if (task.reject !== this.#report) task.reject(nodeClosed());
    }
    this.#tasks.clear();
  }

  #add(task: Task): void {
    this.#tasks.add(task);
    this.#alarm.soon();
  }

  #runSlice(): void {
    const end = this.#clock.now() + SLICE_MILLISECONDS;
    let steps = 0;
    // A set is walked in the order of insertion, so a task that is put back goes last.
    for (const task of this.#tasks) {
      this.#tasks.delete(task);
      try {
        const { done, value } = task.steps.next();
        if (done) task.resolve(value);
        else if (!this.#isStopped) this.#tasks.add(task);
      } catch (error) {
        task.reject(error);
      }
      if (++steps === MAX_STEPS || this.#clock.now() >= end) break;
    }
    if (this.#tasks.size > 0) this.#alarm.soon();
  }
}
