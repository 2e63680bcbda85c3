import { MAX_UNACKNOWLEDGED } from '../protocol/messages.js';

const FIRST_LIMIT = 8192;
const MIN_LIMIT = 2048;
const MAX_LIMIT = 8 * 1024 * 1024;
/** How long items may queue below us: enough to cover retransmissions on a lossy link. */
const TOLERATED_DELAY = 750;

/** An item that a neighbour has yet to acknowledge. */
export interface Load {
  readonly bytes: number;
  readonly priority: number;
  readonly sentAt: number;
}

/**
 * How much a link can take now. It goes by the time that acknowledgements take, which works over
 * any transport, however deep its buffers: what is not handed over can still be reordered.
 */
export class Window {
  readonly #byPriority = new Map<number, { count: number; bytes: number }>();
  readonly #loads = new Set<Load>();
  #limit = FIRST_LIMIT;
  #quickest = Number.POSITIVE_INFINITY;

  get limit(): number {
    return this.#limit;
  }

  /** The least time that an acknowledgement has taken. */
  get quickest(): number {
    return this.#quickest;
  }

  /** What has a lower priority does not count, since the transport can overtake it. */
  admits(priority: number): boolean {
    const { count, bytes } = this.loadFrom(priority);
    // Two at a time, however large, so that the link does not idle between them.
    return (count < 2 || bytes < this.#limit) && this.#loads.size < MAX_UNACKNOWLEDGED;
  }

  loadFrom(least: number): { count: number; bytes: number } {
    const sum = { count: 0, bytes: 0 };
    for (const [priority, { count, bytes }] of this.#byPriority) {
      if (priority < least) continue;
      sum.count += count;
      sum.bytes += bytes;
    }
    return sum;
  }

  add(load: Load): void {
    this.#loads.add(load);
    this.#count(load, 1);
  }

  /** Safe more than once. */
  remove(load: Load): void {
    if (this.#loads.delete(load)) this.#count(load, -1);
  }

  /** Learns from an acknowledgement, before its load is removed. */
  observe({ bytes, sentAt }: Load, now: number): void {
    const delay = Math.max(0, now - sentAt);
    this.#quickest = Math.min(this.#quickest, delay);
    if (delay <= 1.5 * this.#quickest + TOLERATED_DELAY) {
      const isInUse = 2 * this.loadFrom(0).bytes >= this.#limit;
      if (isInUse) this.#limit = Math.min(this.#limit + bytes, 2 * this.#limit, MAX_LIMIT);
    } else if (this.loadFrom(0).bytes <= 2 * MIN_LIMIT) {
      // So little cannot be the cause of the delay: the path has grown longer.
      this.#quickest = delay;
    } else {
      this.#limit = Math.max(this.#limit - bytes / 2, MIN_LIMIT);
    }
  }

  #count({ bytes, priority }: Load, sign: number): void {
    const { count, bytes: before } = this.#byPriority.get(priority) ?? { count: 0, bytes: 0 };
    this.#byPriority.set(priority, { count: count + sign, bytes: before + sign * bytes });
  }
}
