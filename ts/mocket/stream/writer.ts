// A stream's sending side: turns writes into messages, and ends them.

import { MocketError } from '../errors.js';
import type { Mocket } from '../mocket.js';
import type { Sender } from '../sender.js';
import { PieceSize } from './piece-size.js';

/** Writes up to this size are copied, and those of one tick travel together. */
const SMALL_WRITE = 16 * 1024;
/** The most that is handed to the queue without waiting to hear that it had room. */
const BATCH = 64 * 1024;
/** A stream that says little gathers in a small block, and only a busy one keeps a large one. */
const [SMALL_BLOCK, LARGE_BLOCK] = [2 * 1024, BATCH + SMALL_WRITE];
const NO_BYTES = Buffer.alloc(0);
/** How long the empty message that ends a stream is retried when a close follows, which says the same. */
const LAST_END_RETRY = 2000;

export class Writer {
  readonly #mocket: Mocket;
  readonly #sender: Sender;
  readonly #pieceSize: PieceSize;
  readonly #onProgress: () => void;
  /** Small writes are gathered from `#start` to `#end`. What lies before is being sent. */
  #block: Buffer = NO_BYTES;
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
    if (this.#start === this.#end) return;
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
    // A peer that has ended may have exited too, and must not be waited for to hear that we have.
    const retryTimeout = peerHasEnded ? LAST_END_RETRY : 0;
    await this.#sender.send(NO_BYTES, { retryTimeout }).catch((error) => {
      if (!peerHasEnded && !isPeerClose(error)) throw error;
    });
    return peerHasEnded ? mocket.close() : mocket.flush();
  }

  #gather(chunk: Buffer): void {
    if (this.#end + chunk.length > this.#block.length) {
      const isLittle = this.#owed + chunk.length <= SMALL_BLOCK;
      this.#changeBlock(Buffer.allocUnsafeSlow(isLittle ? SMALL_BLOCK : LARGE_BLOCK));
    }
    if (this.#start === this.#end) process.nextTick(() => this.#endTick());
    this.#block.set(chunk, this.#end);
    this.#end += chunk.length;
    this.#owed += chunk.length;
  }

  #endTick(): void {
    const hasPaused = this.#start < this.#end;
    if (hasPaused && this.#block.length === LARGE_BLOCK) this.#changeBlock(NO_BYTES);
    else this.sendGathered();
  }

  #changeBlock(block: Buffer): void {
    this.sendGathered();
    this.#block = block;
    this.#start = this.#end = 0;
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
