import { setImmediate as nextTurn } from 'node:timers/promises';

/** Time that passes only in `run`, and stands still while any node has work to do. */
export class VirtualClock {
  #now = Date.UTC(2030, 0, 1);
  /** The next to fire is last. */
  #timers = [];
  #busy = 0;

  now = () => this.#now;

  after = (delay, callback) => {
    const timer = { at: this.#now + Math.ceil(delay), callback };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return () => {
      timer.callback = undefined;
    };
  };

  soon = (callback) => {
    this.#busy++;
    setImmediate(() => {
      this.#busy--;
      callback();
    });
  };

  /** Timers that would keep a real process alive. */
  get pending() {
    return this.#timers.filter(({ callback }) => callback).length;
  }

  async run(duration) {
    const end = this.#now + duration;
    for (;;) {
      do await nextTurn();
      while (this.#busy > 0);
      const next = this.#timers.at(-1);
      if (!next || next.at > end) break;
      this.#now = next.at;
      while (this.#timers.at(-1)?.at === this.#now) this.#timers.pop().callback?.();
    }
    this.#now = end;
  }
}
