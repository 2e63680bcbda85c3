import type { TransportBuffer } from './buffer.js';
import { type CommFailure, closedFailure } from './comm-failure.js';
import { Direction, type Loss } from './direction.js';
import type { Stream } from './plugin.js';

/** The stream is paused while this much is unread. */
const CAPACITY = 256 * 1024;

/** Keeps its own queue, since a stream that fails drops what it has buffered. */
export class Receiving extends Direction {
  readonly #stream: Stream;
  #chunks: Buffer[] = [];
  #unread = 0;
  #end: Loss;

  constructor(stream: Stream, onReady: () => void) {
    super(onReady);
    this.#stream = stream;
    stream.on('data', (chunk: Buffer) => this.#onData(chunk));
    stream.on('end', () => this.end(closedFailure('the peer has closed the connection')));
    stream.resume();
  }

  /** Once what has arrived is read, every call gets `loss`. */
  end(loss: CommFailure): void {
    this.#end ??= loss;
    this.serve();
  }

  /** Drops what has arrived and what is yet to. */
  discard(loss: CommFailure): void {
    this.#chunks = [];
    this.#unread = 0;
    this.#end = loss;
    this.#stream.resume();
    this.serve();
  }

  protected override get loss(): Loss {
    return this.canMove ? undefined : this.#end;
  }

  protected override get canMove(): boolean {
    return this.#unread > 0;
  }

  protected override move(buffer: TransportBuffer): void {
    let emptied = 0;
    for (const chunk of this.#chunks) {
      const copied = chunk.copy(buffer.data, buffer.position);
      buffer.position += copied;
      this.#unread -= copied;
      if (copied < chunk.length) {
        this.#chunks[emptied] = chunk.subarray(copied);
        break;
      }
      emptied++;
    }
    this.#chunks.splice(0, emptied);
    if (this.#unread < CAPACITY && this.#stream.isPaused()) this.#stream.resume();
  }

  #onData(chunk: Buffer): void {
    if (this.#end) return;
    this.#chunks.push(chunk);
    this.#unread += chunk.length;
    this.serve();
    if (this.#unread >= CAPACITY) this.#stream.pause();
  }
}
