import { failure } from '../../mocket/errors.js';
import { watchSignal } from '../../mocket/waiting.js';
import type { Config } from '../config/types.js';
import type { NodeContext } from '../context/node-context.js';
import { nodeClosed } from '../errors.js';
import { Learner } from '../learning/learner.js';
import type { Message } from '../message.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Store } from '../store/store.js';
import type { WaitOptions } from './arguments.js';
import { type Emit, infoOf } from './events.js';
import type { Fetcher } from './fetcher.js';

const ASKING_INTERVAL = 3500;
const REMEMBERED_IDS = 10_000;

/** A caller that waits for a chunk. */
interface Waiter {
  resolve(message: Message): void;
  reject(error: unknown): void;
}

interface Parts {
  readonly context: NodeContext;
  readonly config: Config;
  readonly store: Store;
  readonly fetcher: Fetcher;
  readonly emit: Emit;
  readonly clock: Clock;
}

/** Gets the application its data, and learns from what it makes of it. */
export class Reader {
  readonly #parts: Parts;
  readonly #learner: Learner;
  readonly #waiters = new Map<string, Set<Waiter>>();
  /** Outlasts a wait, so that data that comes too late is still announced. */
  readonly #asked = new Recent<string, true>(REMEMBERED_IDS);
  readonly #reminder: Alarm;

  constructor(parts: Parts) {
    const { context, config, store, clock } = parts;
    const saved = store.loadLearning();
    this.#parts = parts;
    this.#learner = new Learner(context, config, { state: saved && JSON.parse(saved) });
    this.#reminder = new Alarm(clock, () => this.#askAgain());
  }

  onUp(): void {
    this.#reminder.soon();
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
      const cancelTimer = timeout ? this.#parts.clock.after(timeout, giveUp) : undefined;
      const unwatch = signal && watchSignal(signal, () => waiter.reject(signal.reason));

      this.#waiters.set(id, waiters.add(waiter));
      this.#asked.set(id, true);
      this.#parts.fetcher.ask(id);
      this.#reminder.after(ASKING_INTERVAL);
    });
  }

  /** Resolves with whether this was the first feedback on the message, which alone counts. */
  async feedback({ key, metadata, usage }: Message, isUseful: boolean): Promise<boolean> {
    const { store } = this.#parts;
    if (usage !== null) return false;
    const hasLearnt = this.#learner.feedback(metadata, isUseful);
    return store.write(() => {
      if (hasLearnt) store.saveLearning(JSON.stringify(this.#learner));
      return store.writer.label(key, isUseful);
    });
  }

  close(): void {
    this.#reminder.stop();
    for (const waiters of this.#waiters.values()) {
      for (const waiter of waiters) waiter.reject(nodeClosed());
    }
  }

  #askAgain(): void {
    for (const id of this.#waiters.keys()) this.#parts.fetcher.ask(id);
    if (this.#waiters.size > 0) this.#reminder.after(ASKING_INTERVAL);
  }

  onChunk(message: Message, chunk: number): void {
    const ids = [message.id, message.dataId as string];
    if (!ids.some((id) => this.#asked.has(id) || this.#waiters.has(id))) return;
    for (const id of ids) for (const waiter of this.#waiters.get(id) ?? []) waiter.resolve(message);
    const data = this.#parts.store.chunks.read(message.key, chunk);
    // The commit that stored it may have evicted it too.
    if (data)
      this.#parts.emit('data', {
        ...infoOf(message),
        data,
        chunk,
        totalChunks: message.chunkTotal,
      });
  }
}
