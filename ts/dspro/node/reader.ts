import { failure } from '../../mocket/errors.js';
import { watchSignal } from '../../mocket/waiting.js';
import { nodeClosed } from '../errors.js';
import { Learner } from '../learning/learner.js';
import type { Message } from '../message.js';
import { Alarm } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { WaitOptions } from './arguments.js';
import type { Core } from './core.js';
import { infoOf } from './events.js';
import type { Fetcher } from './fetcher.js';

const ASKING_INTERVAL = 3500;
const REMEMBERED_IDS = 10_000;

/** A caller that waits for a chunk. */
interface Waiter {
  resolve(message: Message): void;
  reject(error: unknown): void;
}

/** Gets the application its data, and learns from what it makes of it. */
export class Reader {
  readonly #core: Core;
  readonly #fetcher: Fetcher;
  readonly #learner: Learner;
  readonly #waiters = new Map<string, Set<Waiter>>();
  /** Outlasts a wait, so that data that comes too late is still announced. */
  readonly #asked = new Recent<string, true>(REMEMBERED_IDS);
  readonly #reminder: Alarm;

  constructor(core: Core, fetcher: Fetcher) {
    const saved = core.store.loadLearning();
    this.#core = core;
    this.#fetcher = fetcher;
    this.#learner = new Learner(core.context, core.config, { state: saved && JSON.parse(saved) });
    this.#reminder = new Alarm(core.clock, () => this.#askAgain());
    fetcher.on('chunk', (message, number) => this.#announce(message, number));
    core.neighbours.on('up', () => this.#reminder.soon());
  }

  /** Resolves with the message once a chunk is here that was not before. */
  nextChunk(id: string, { timeout, signal }: WaitOptions): Promise<Message> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const waiters = this.#waiters.get(id) ?? new Set();
      const tidyAnd =
        <T>(settle: (value: T) => void) =>
        (value: T): void => {
          cancelTimer?.();
          unwatch?.();
          waiters.delete(waiter);
          if (waiters.size === 0) this.#waiters.delete(id);
          settle(value);
        };
      const waiter: Waiter = { resolve: tidyAnd(resolve), reject: tidyAnd(reject) };

      const giveUp = (): void =>
        waiter.reject(failure('timeout', `no node sent the data of ${id} within ${timeout} ms`));
      const cancelTimer = timeout ? this.#core.clock.after(timeout, giveUp) : undefined;
      const unwatch = signal && watchSignal(signal, () => waiter.reject(signal.reason));

      this.#waiters.set(id, waiters.add(waiter));
      this.#asked.set(id, true);
      this.#fetcher.ask(id);
      this.#reminder.after(ASKING_INTERVAL);
    });
  }

  /** Resolves with whether this was the first feedback on the message, which alone counts. */
  async feedback({ key, metadata, usage }: Message, isUseful: boolean): Promise<boolean> {
    const { store } = this.#core;
    if (usage !== null) return false;
    const hasLearnt = this.#learner.feedback(metadata, isUseful);
    return store.write(() => {
      if (hasLearnt) store.saveLearning(JSON.stringify(this.#learner));
      return store.shelf.label(key, isUseful);
    });
  }

  close(): void {
    this.#reminder.stop();
    for (const waiters of this.#waiters.values()) {
      for (const waiter of waiters) waiter.reject(nodeClosed());
    }
  }

  #askAgain(): void {
    for (const id of this.#waiters.keys()) this.#fetcher.ask(id);
    if (this.#waiters.size > 0) this.#reminder.after(ASKING_INTERVAL);
  }

  #announce(message: Message, chunk: number): void {
    const ids = [message.id, message.dataId as string];
    if (!ids.some((id) => this.#asked.has(id) || this.#waiters.has(id))) return;
    for (const id of ids) for (const waiter of this.#waiters.get(id) ?? []) waiter.resolve(message);
    const data = this.#core.store.catalogue.chunk(message.key, chunk);
    // The commit that stored it may have evicted it too.
    if (data)
      this.#core.emit('data', { ...infoOf(message), data, chunk, totalChunks: message.chunkTotal });
  }
}
