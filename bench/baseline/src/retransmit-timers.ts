import { type Linked, List } from './list.js';

/** Both fields are set by `start`. */
export interface Timed<T> extends Linked<T> {
  sentAt: number;
  order: number;
}

/** A packet is lost once one sent this many places later is acknowledged (RFC 9002, 6.1.1). */
const REORDERING = 3;

/**
 * One timer per packet in flight. All share the connection's timeout, so sending order is
 * deadline order and a list does in O(1) what would otherwise need a heap.
 */
export class RetransmitTimers<T extends Timed<T>> {
  size = 0;
  readonly #running = new List<T>();
  #started = 0;
  #latestAcknowledged = -1;
  #progressAt = -Infinity;

  start(packet: T, now: number): void {
    packet.sentAt = now;
    packet.order = this.#started++;
    this.#running.push(packet);
    this.size++;
  }

  /** `packet`'s timer must be running. */
  stop(packet: T): void {
    this.#running.remove(packet);
    this.size--;
  }

  /** Shortens the timers of the packets sent before this one, and restarts those of the rest. */
  noteArrival(packet: T, now: number): void {
    this.#progressAt = now;
    this.#latestAcknowledged = Math.max(this.#latestAcknowledged, packet.order);
  }

  isOvertaken(packet: T): boolean {
    return packet.order < this.#latestAcknowledged;
  }

  /** When the first timer fires: after `timeout`, or after `grace` if its packet is overtaken. */
  deadline(timeout: number, grace: number): number {
    const oldest = this.#running.head;
    if (!oldest) return Infinity;
    if (oldest.order + REORDERING <= this.#latestAcknowledged) return oldest.sentAt;
    if (this.isOvertaken(oldest)) return oldest.sentAt + grace;
    return Math.max(oldest.sentAt, this.#progressAt) + timeout;
  }

  /** Stops one timer that has fired, and returns its packet. */
  takeExpired(now: number, timeout: number, grace: number): T | undefined {
    const oldest = this.#running.head;
    if (!oldest || this.deadline(timeout, grace) > now) return undefined;
    this.stop(oldest);
    return oldest;
  }
}
