// A stream's sending side: turns writes into messages, and ends them.

import { MocketError } from '../errors.js';
import type { Mocket } from '../mocket.js';
import type { Sender } from '../sender.js';
import { PieceSize } from './piece-size.js';

/** Writes up to this size are copied, and those of one tick travel together. */
const SMALL_WRITE = 4 * 1024;
/** The most that is handed to the queue without waiting to hear that it had room. */
const BATCH = 64 * 1024;
const END_MARKER = new Uint8Array(0);
/** How long a marker is retried when a close follows, which says the same. */
const LAST_MARKER_RETRY = 2000;

export class Writer {
  readonly #mocket: Mocket;
  readonly #sender: Sender;
  readonly #pieceSize: PieceSize;
  readonly #onProgress: () => void;
  /** Small writes are gathered from `#start` to `#end`. What lies before is being sent. */
  #block = Buffer.alloc(0);
  #start = 0;
  #end = 0;
  /** Bytes of small writes that are done for their callers, but not yet in the queue. */
  #owed = 0;
  /** Why such bytes did not get there. As with TCP, it is the next write that fails. */
  #failure: unknown;

  constructor(mocket: Mocket, onProgress: () => void) {
    this.#mocket = mocket;
    this.#sender = mocket.getSender(true, true);
    this.#pieceSize = new PieceSize(mocket);
    this.#onProgress = onProgress;
  }

  /** Returns nothing if the write is done at once, as a small one to a TCP socket is. */
  write(chunk: Buffer): Promise<void> | undefined {
    if (this.#failure) return Promise.reject(this.#failure);
    if (chunk.length > SMALL_WRITE) {
      this.sendGathered();
      return this.#send(chunk);
    }
    this.#gather(chunk);
    return this.#owed < BATCH ? undefined : this.sendGathered();
  }

  /** Never rejects: a failure is kept for the next write. */
  async sendGathered(): Promise<void> {
    const bytes = this.#block.subarray(this.#start, this.#end);
    this.#start = this.#end;
    try {
      await this.#send(bytes);
    } catch (error) {
      this.#failure = error;
    }
    this.#owed -= bytes.length;
    if (this.#owed === 0) this.#start = this.#end = 0;
  }

  /** Tells the peer that no more will come, and resolves once it has everything. */
  async end(peerHasEnded: boolean): Promise<void> {
    const mocket = this.#mocket;
    await this.sendGathered();
    if (this.#failure && !isPeerClose(this.#failure)) throw this.#failure;
    if (mocket.wire === 'classic') return mocket.close();
    // A peer that has ended may have exited too, and must not be waited for over a marker.
    const retryTimeout = peerHasEnded ? LAST_MARKER_RETRY : 0;
    await this.#sender.send(END_MARKER, { retryTimeout }).catch((error) => {
      if (!peerHasEnded && !isPeerClose(error)) throw error;
    });
    return peerHasEnded ? mocket.close() : mocket.flush();
  }

  #gather(chunk: Buffer): void {
    if (this.#end + chunk.length > this.#block.length) {
      this.sendGathered();
      // Doubling keeps the block small for a connection that says little.
      const size = Math.min(Math.max(2 * this.#block.length, SMALL_WRITE), BATCH + SMALL_WRITE);
      this.#block = Buffer.allocUnsafeSlow(size);
      this.#start = this.#end = 0;
    }
    if (this.#start === this.#end) process.nextTick(() => this.sendGathered());
    this.#block.set(chunk, this.#end);
    this.#end += chunk.length;
    this.#owed += chunk.length;
  }

  /** The first batch is sent before this returns, which keeps the calls' order. */
  async #send(bytes: Buffer): Promise<void> {
    for (let start = 0; start < bytes.length; start += BATCH) {
      await this.#sendBatch(bytes.length > BATCH ? bytes.subarray(start, start + BATCH) : bytes);
      this.#onProgress();
    }
  }

  #sendBatch(bytes: Buffer): Promise<unknown> {
    if (bytes.length <= this.#pieceSize.current) return this.#sender.send(bytes);
    return Promise.all(Array.from(this.#pieceSize.cut(bytes), (piece) => this.#sender.send(piece)));
  }
}

function isPeerClose(error: unknown): boolean {
  return error instanceof MocketError && error.code === 'ERR_MOCKET_CLOSED';
}
