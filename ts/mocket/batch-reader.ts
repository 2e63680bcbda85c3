// Fetches received messages from the engine, many at a time, as views of a slab that the
// runtime owns. One slab serves the whole thread, as Buffer's own pool does.

import { markAsUntransferable } from 'node:worker_threads';
import type { NativeSocket } from './addon.js';

const SLAB_SIZE = 256 * 1024;
const MAX_MESSAGES = 2048;

let slab = Buffer.alloc(0);
let used = 0;
const lengths = new Uint32Array(MAX_MESSAGES + 1);

/** A connection's complete messages, in order, wherever they are for now. */
export class BatchReader {
  readonly #socket: NativeSocket;
  readonly #handle: number;
  #fetched: (Buffer | undefined)[] = [];
  #position = 0;
  #engineHasMore = false;
  /** The length of the engine's next message, if known, else 0. */
  #nextLength = 0;

  constructor(socket: NativeSocket, handle: number) {
    this.#socket = socket;
    this.#handle = handle;
  }

  onReadable(): void {
    this.#engineHasMore = true;
  }

  /** The next message, which stays next until `skip`. */
  peek(): Buffer | undefined {
    if (this.#position === this.#fetched.length) {
      if (this.#position > 0) this.clear();
      while (this.#engineHasMore && this.#fetched.length === 0) this.#fetch();
    }
    return this.#fetched[this.#position];
  }

  skip(): void {
    this.#fetched[this.#position++] = undefined;
  }

  /** Takes all that the engine still holds, before it forgets the connection. */
  fetchAll(): void {
    do this.#fetch();
    while (this.#engineHasMore);
  }

  clear(): void {
    this.#fetched = [];
    this.#position = 0;
  }

  readableBytes(): number {
    const fetched = this.#fetched.reduce((sum, message) => sum + (message?.length ?? 0), 0);
    return fetched + this.#socket.readableBytes(this.#handle);
  }

  #fetch(): void {
    if (this.#nextLength > SLAB_SIZE) {
      const message = this.#socket.readOne(this.#handle);
      if (message) this.#fetched.push(message);
      this.#nextLength = 0;
      return;
    }
    if (used + this.#nextLength > slab.length) {
      slab = Buffer.allocUnsafeSlow(SLAB_SIZE);
      // Transferring one message's buffer to a worker would empty all its neighbours.
      markAsUntransferable(slab.buffer);
      used = 0;
    }
    const count = this.#socket.read(this.#handle, slab, used, lengths);
    for (let index = 0; index < count; index++) {
      const start = used;
      used += lengths[index] as number;
      this.#fetched.push(slab.subarray(start, used));
    }
    const next = lengths[count] as number;
    this.#engineHasMore = next > 0;
    this.#nextLength = Math.max(next - 1, 0);
  }
}
