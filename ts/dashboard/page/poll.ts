const PAUSE = 1000;
/** A slow answer is a busy node, which has better things to do: rest this many times as long. */
const REST_FACTOR = 4;
const MAX_PAUSE = 10_000;

/** Repeats a task, never two at once, and not while the page is hidden. */
export class Poll {
  readonly #task: () => Promise<void>;
  readonly #onFailure: (error: unknown) => void;
  #timer: number | undefined;
  #isRunning = false;
  #isDue = false;

  constructor(task: () => Promise<void>, onFailure: (error: unknown) => void) {
    this.#task = task;
    this.#onFailure = onFailure;
    document.addEventListener('visibilitychange', () => this.now());
  }

  /** Runs it without waiting for the pause to end. */
  now(): void {
    this.#isDue = true;
    if (!this.#isRunning && !document.hidden) void this.#run();
  }

  async #run(): Promise<void> {
    clearTimeout(this.#timer);
    this.#isDue = false;
    this.#isRunning = true;
    const start = performance.now();
    let pause = PAUSE;
    try {
      await this.#task();
      pause = Math.min(Math.max(PAUSE, (performance.now() - start) * REST_FACTOR), MAX_PAUSE);
    } catch (error) {
      this.#onFailure(error);
    }
    this.#isRunning = false;
    this.#timer = setTimeout(() => this.now(), this.#isDue ? 0 : pause);
  }
}
