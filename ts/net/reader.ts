// A socket's reading side: when to ask for more, and the `onread` option.

import type { OnReadOpts } from 'node:net';
import type { Duplex } from 'node:stream';
import { pushInto, type StreamHandle } from '../mocket/stream/handle.js';

/** For an `onread` that has given no usable buffer. */
const LAST_RESORT = Buffer.alloc(1024);

export class Reader {
  /** Whether the handle has been asked for a chunk, and has not yet answered. */
  isWaiting = false;
  readonly #socket: Duplex;
  readonly #onread: OnReadOpts | undefined;
  #handle: StreamHandle | undefined;
  #isWanted = false;
  /** For `onread`: where the next bytes go, and those that have not fitted yet. */
  #buffer: Uint8Array = LAST_RESORT;
  #rest: Buffer | undefined;

  constructor(socket: Duplex, onread: OnReadOpts | undefined) {
    const hasBuffer = onread?.buffer instanceof Uint8Array || typeof onread?.buffer === 'function';
    this.#socket = socket;
    this.#onread = hasBuffer && typeof onread.callback === 'function' ? onread : undefined;
    this.#renewBuffer();
  }

  /** Whether the bytes go to `onread`, and not through the stream's buffer. */
  get bypassesStream(): boolean {
    return this.#onread !== undefined;
  }

  attach(handle: StreamHandle | undefined): void {
    this.#handle = handle;
    this.#rest = undefined;
    this.isWaiting = false;
    if (this.#isWanted) this.start();
  }

  start(): void {
    this.#isWanted = true;
    if (this.isWaiting || !this.#handle || this.#handle.peerHasEnded) return;
    this.isWaiting = true;
    const rest = this.#rest;
    if (rest) process.nextTick(() => this.#rest && this.take(rest));
    else this.#handle.read();
  }

  stop(): void {
    this.#isWanted = false;
  }

  take(chunk: Buffer | null): void {
    if (!chunk || !this.#onread) {
      this.isWaiting = this.#isWanted = false;
      pushInto(this.#socket, chunk);
      return;
    }
    try {
      this.#copyOut(chunk, this.#onread);
    } finally {
      this.isWaiting = false;
      if (this.#isWanted) this.start();
    }
  }

  #copyOut(chunk: Buffer, { callback }: OnReadOpts): void {
    this.#rest = chunk;
    while (this.#rest && this.#isWanted) {
      const rest: Buffer = this.#rest;
      const length = rest.copy(this.#buffer);
      this.#rest = length < rest.length ? rest.subarray(length) : undefined;
      if (callback.call(this.#socket, length, this.#buffer) === false) this.stop();
      this.#renewBuffer();
    }
  }

  /** A function that gives no usable buffer keeps the last. */
  #renewBuffer(): void {
    const source = this.#onread?.buffer;
    const buffer = typeof source === 'function' ? source() : source;
    if (buffer instanceof Uint8Array && buffer.length > 0) this.#buffer = buffer;
  }
}
