import TinyQueue from 'tinyqueue';
import type { Message } from '../message.js';
import type { Order, Urgency } from './urgency.js';

/** All versions of an object share a slot, and any other message has one to itself. */
export type Slot = string | number;

export interface Job extends Urgency {
  readonly slot: Slot;
  /** The message's key in the store. */
  readonly key: number;
  /** Lower has waited longer. */
  readonly age: number;
  /** It goes only because the peer has an earlier version. */
  readonly isCorrection?: boolean;
}

export function slotOf({ object, key }: Message): Slot {
  return object ?? key;
}

/** Jobs, the most urgent first, with at most one in each slot. */
export class Queue<T extends Job = Job> {
  readonly #order: Order;
  readonly #bySlot = new Map<Slot, T>();
  /** May hold jobs that have since been replaced or removed. */
  #heap: TinyQueue<T>;

  constructor(order: Order) {
    this.#order = order;
    this.#heap = new TinyQueue<T>([], order);
  }

  get size(): number {
    return this.#bySlot.size;
  }

  [Symbol.iterator](): IterableIterator<T> {
    return this.#bySlot.values();
  }

  get(slot: Slot): T | undefined {
    return this.#bySlot.get(slot);
  }

  set(job: T): void {
    this.#bySlot.set(job.slot, job);
    this.#heap.push(job);
    if (this.#heap.length > 2 * this.size + 64) this.#heap = new TinyQueue([...this], this.#order);
  }

  delete(slot: Slot): void {
    this.#bySlot.delete(slot);
  }

  peek(): T | undefined {
    for (let job = this.#heap.peek(); job; job = this.#heap.peek()) {
      if (this.#bySlot.get(job.slot) === job) return job;
      this.#heap.pop();
    }
    return undefined;
  }

  /** Takes the first job out of the running, until its slot is resumed or set again. */
  deferFirst(): void {
    this.#heap.pop();
  }

  resume(slot: Slot): void {
    const job = this.#bySlot.get(slot);
    if (job) this.#heap.push(job);
  }
}
