import { nodeClosed } from '../errors.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import type { StoreCache } from './cache.js';
import { type Database, writeFailure } from './database.js';

interface Write {
  change(): unknown;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

interface Hooks {
  beforeBatch(): void;
  /** With the callbacks that were waiting for it. */
  afterCommit(callbacks: readonly (() => void)[]): void;
}

/** Bounds how long one commit, with what follows from it, holds the event loop. */
const MAX_BATCH = 64;

/** Commits the changes of one turn of the event loop together, so that they share one sync. */
export class Committer {
  readonly #cache: StoreCache;
  readonly #hooks: Hooks;
  readonly #alarm: Alarm;
  readonly #commit: (batch: readonly Write[]) => unknown[];
  readonly #waiting: Write[] = [];
  #isClosed = false;

  constructor(database: Database, cache: StoreCache, clock: Clock, hooks: Hooks) {
    this.#cache = cache;
    this.#hooks = hooks;
    this.#commit = database.transaction((batch: readonly Write[]) => {
      const results = batch.map((write) => write.change());
      cache.save(clock.now());
      return results;
    });
    this.#alarm = new Alarm(clock, () => {
      hooks.beforeBatch();
      this.#settle(this.#waiting.splice(0, MAX_BATCH));
      if (this.#waiting.length > 0) this.#alarm.soon();
    });
  }

  /** Resolves once the change is durable. It may be run twice, so it must touch only the store. */
  write<T>(change: () => T): Promise<T> {
    if (this.#isClosed) return Promise.reject(nodeClosed());
    this.#alarm.soon();
    return new Promise((resolve, reject) => this.#waiting.push({ change, resolve, reject }));
  }

  /** Commits what is waiting, and takes no more. */
  close(): void {
    this.#isClosed = true;
    this.#alarm.stop();
    this.#settle(this.#waiting.splice(0));
  }

  #settle(batch: readonly Write[]): void {
    try {
      for (const [i, result] of this.#commit(batch).entries()) batch[i]?.resolve(result);
      this.#hooks.afterCommit(this.#cache.committed());
    } catch (error) {
      this.#cache.rolledBack();
      // One change that fails must not take the others with it.
      if (batch.length > 1) for (const write of batch) this.#settle([write]);
      else batch[0]?.reject(writeFailure(error));
    }
  }
}
