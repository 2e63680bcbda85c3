// A connection's receiving side: hands each message to a waiting call or to the listeners.

import type { BatchReader } from './batch-reader.js';
import type { MocketError } from './errors.js';
import { TimeSlice } from './time-slice.js';
import { type Limits, Wait } from './waiting.js';

export const TIMED_OUT: unique symbol = Symbol('timed out');

/** A message, a timeout, or the reason that no more will come. */
export type Arrival = Buffer | typeof TIMED_OUT | MocketError;

export interface MessageSink {
  /** Whether `onMessage` should be given messages now. */
  areListening(): boolean;
  onMessage(message: Buffer): void;
  /** The connection is over and every message has been read. */
  onDrained(): void;
}

export class ReceiveHalf {
  readonly #sink: MessageSink;
  /** Waiting calls, oldest first, each with whether it takes the message or only looks. */
  #waiting: Map<Wait<Arrival>, boolean> | undefined;
  readonly #slice = new TimeSlice();
  #reader: BatchReader | undefined;
  #end: MocketError | undefined;
  #resumeScheduled = false;

  constructor(sink: MessageSink) {
    this.#sink = sink;
  }

  open(reader: BatchReader): void {
    this.#reader = reader;
  }

  next({ timeout, signal }: Limits, consume: boolean): Arrival | Promise<Arrival> {
    signal?.throwIfAborted();
    if (!this.#waiting?.size && !this.#mustYield()) {
      const arrival = this.#take(consume);
      if (arrival) return arrival;
    }
    const wait = new Wait<Arrival>();
    this.#waiting ??= new Map();
    const waiting = this.#waiting.set(wait, consume);
    const expire = (): void => {
      // The call may be waiting only because its time slice ran out.
      this.#serveWaiting();
      if (waiting.delete(wait)) wait.resolve(TIMED_OUT);
    };
    return wait.onTimeout(timeout, expire).onAbort(signal, () => waiting.delete(wait)).promise;
  }

  /** Hands out what can be, to waiting calls first. */
  pump(): void {
    if (this.#waiting?.size) this.#serveWaiting();
    while (this.#sink.areListening() && !this.#mustYield()) {
      const message = this.#take(true);
      if (!(message instanceof Uint8Array)) return;
      try {
        this.#sink.onMessage(message);
      } catch (error) {
        this.pumpSoon();
        throw error;
      }
    }
  }

  pumpSoon(): void {
    if (this.#resumeScheduled) return;
    this.#resumeScheduled = true;
    setImmediate(() => {
      this.#resumeScheduled = false;
      this.pump();
    });
  }

  onReadable(): void {
    this.#reader?.onReadable();
    this.pump();
  }

  /** Once what has arrived is read, every call gets `reason`. */
  end(reason: MocketError): void {
    this.#end = reason;
    this.pumpSoon();
  }

  /** Ends the waits of a connection that never opened. It may yet be tried again. */
  interrupt(reason: MocketError): void {
    for (const wait of this.#waiting?.keys() ?? []) wait.resolve(reason);
    this.#waiting?.clear();
  }

  hasUnread(): boolean {
    return this.#reader?.peek() !== undefined;
  }

  #serveWaiting(): void {
    for (const [wait, consume] of this.#waiting ?? []) {
      const arrival = this.#take(consume);
      if (!arrival) return;
      this.#waiting?.delete(wait);
      wait.resolve(arrival);
    }
  }

  #take(consume: boolean): Buffer | MocketError | undefined {
    const message = consume ? this.#reader?.take() : this.#reader?.peek();
    if (message === undefined) {
      if (this.#end) this.#sink.onDrained();
      return this.#end;
    }
    this.#slice.spend(message.length);
    return message;
  }

  #mustYield(): boolean {
    if (this.#slice.renewal === undefined) return false;
    this.pumpSoon();
    return true;
  }
}

/** Copies a message across `buffers`, dropping what does not fit. Returns the bytes copied. */
export function scatter(message: Buffer, buffers: readonly Uint8Array[]): number {
  return buffers.reduce((copied, buffer) => copied + message.copy(buffer, 0, copied), 0);
}
