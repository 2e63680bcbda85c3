import { performance } from 'node:perf_hooks';
import { Mocket } from '../mocket.js';

const MIN_SIZE = 1024;
const MAX_SIZE = 64 * 1024;
/** What fills one packet of IHMC's. Its StreamMocket drops all beyond 2048 bytes of a message. */
const MAX_SIZE_ON_CLASSIC = 1430;
const SECONDS_PER_PIECE = 0.01;
const MILLISECONDS_PER_ESTIMATE = 50;

/**
 * Says how many bytes of a stream to put in a message. None of a message can be read until all of
 * it has arrived, so a slow link needs small ones, while a fast link wants few.
 */
export class PieceSize {
  readonly #mocket: Mocket;
  readonly #largest: number;
  #size = 0;
  #staleAt = 0;

  /** `header` is what the caller adds to each piece. */
  constructor(mocket: Mocket, header = 0) {
    const { wire, maxMessageSize } = Mocket.infoOf(mocket);
    const largest = Math.min(wire === 'classic' ? MAX_SIZE_ON_CLASSIC : MAX_SIZE, maxMessageSize);
    this.#mocket = mocket;
    this.#largest = Math.max(1, largest - header);
  }

  get current(): number {
    const now = performance.now();
    if (now >= this.#staleAt) {
      const fitting = this.#mocket.getStatistics().getEstimatedBandwidth() * SECONDS_PER_PIECE;
      this.#size = Math.min(Math.max(Math.floor(fitting), MIN_SIZE), this.#largest);
      this.#staleAt = now + MILLISECONDS_PER_ESTIMATE;
    }
    return this.#size;
  }

  /** Each piece is sized as it is asked for. */
  *cut(bytes: Uint8Array): Generator<Uint8Array, void, undefined> {
    for (let start = 0; start < bytes.length; ) {
      const piece = bytes.subarray(start, start + this.current);
      start += piece.length;
      yield piece;
    }
  }
}
