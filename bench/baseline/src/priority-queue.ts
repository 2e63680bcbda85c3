import { type Linked, List } from './list.js';

export interface Queued<T> extends Linked<T> {
  /** 0 to 255, highest first. */
  readonly priority: number;
  readonly sequenced: boolean;
  /** Set by the queue. */
  order: number;
}

/**
 * Highest priority first, oldest among equals, no aging; no operation depends on the length.
 * Sequenced items never pass each other, so their head runs at the highest priority behind it.
 */
export class PriorityQueue<T extends Queued<T>> {
  size = 0;
  readonly #unsequenced: List<T>[] = [];
  readonly #sequenced = new List<T>();
  readonly #sequencedCounts: number[] = [];
  /** No item has a higher priority. */
  #top = 0;
  #pushed = 0;

  push(item: T): void {
    const { priority } = item;
    while (this.#unsequenced.length <= priority) {
      this.#unsequenced.push(new List());
      this.#sequencedCounts.push(0);
    }
    item.order = this.#pushed++;
    this.#top = Math.max(this.#top, priority);
    this.#count(item, 1).push(item);
  }

  /** `item` must be in the queue. */
  remove(item: T): void {
    this.#count(item, -1).remove(item);
  }

  peek(): T | undefined {
    for (; this.size > 0; this.#top--) {
      const loose = this.#unsequenced[this.#top]?.head;
      const ordered = this.#sequencedCounts[this.#top] ? this.#sequenced.head : undefined;
      if (loose && ordered) return loose.order < ordered.order ? loose : ordered;
      if (loose || ordered) return loose ?? ordered;
    }
    return undefined;
  }

  /** Counts `item` in or out, and returns its list. */
  #count({ priority, sequenced }: T, change: number): List<T> {
    this.size += change;
    if (!sequenced) return this.#unsequenced[priority] as List<T>;
    this.#sequencedCounts[priority] = (this.#sequencedCounts[priority] ?? 0) + change;
    return this.#sequenced;
  }
}
