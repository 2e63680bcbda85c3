import type { TransportBuffer } from './buffer.js';
import type { CommFailure } from './comm-failure.js';
import { Direction, type Loss } from './direction.js';
import type { Stream } from './plugin.js';

/** How much may wait in the stream, as in a socket's send buffer. */
const CAPACITY = 256 * 1024;

export class Sending extends Direction {
  readonly #stream: Stream;
  #loss: Loss;

  constructor(stream: Stream, onReady: () => void) {
    super(onReady);
    this.#stream = stream;
  }

  /** Every call gets `loss` from now on. What was taken before is still sent. */
  end(loss: CommFailure): void {
    this.#loss ??= loss;
    this.serve();
  }

  protected override get loss(): Loss {
    return this.#loss;
  }

  protected override get canMove(): boolean {
    return this.#stream.writable && this.#stream.writableLength < CAPACITY;
  }

  protected override move(buffer: TransportBuffer): void {
    while (this.canMove && !buffer.isFull()) {
      const room = CAPACITY - this.#stream.writableLength;
      // A copy, since the caller may reuse the buffer before the stream is done with it.
      const bytes = Buffer.from(buffer.data.subarray(buffer.position, buffer.position + room));
      buffer.position += bytes.length;
      this.#stream.write(bytes, this.#onWritten);
    }
  }

  readonly #onWritten = (): void => this.serve();
}
