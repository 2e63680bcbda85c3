import { type Message, PIECE_BYTES, type PieceRange, pieceCount } from '../message.js';
import type { Body } from '../protocol/messages.js';

/** A chunk on its way to a neighbour that has asked for it: in pieces if it is long, and the neighbour can. */
export class Transfer {
  readonly message: Message;
  readonly chunk: number;
  readonly length: number;
  readonly isInPieces: boolean;
  isUrgent: boolean;
  /** Until the neighbour has the metadata it could not store a piece, so one goes ahead with it. */
  needsMetadata: boolean;
  /** A piece was refused, and is waiting to be tried again. */
  isPaused = false;
  /** It follows one that a newer version cut short, so the next version waits for it. */
  isProtected = false;
  unacknowledged = 0;
  /** After a refusal, one piece finds out whether there is room now. */
  #isProbing = false;
  /** The next is last. */
  readonly #unsent: PieceRange[];

  constructor(
    message: Message,
    chunk: number,
    length: number,
    want: Body<'want'>,
    takesPieces: boolean,
  ) {
    this.message = message;
    this.chunk = chunk;
    this.length = length;
    this.isInPieces = takesPieces && length > PIECE_BYTES;
    this.isUrgent = want.isUrgent;
    this.needsMetadata = want.needsMetadata;
    const count = this.isInPieces ? pieceCount(length) : 1;
    const missing =
      this.isInPieces && want.resume?.[0] === chunk ? want.resume[1] : [[0, count] as const];
    this.#unsent = [];
    // In order and without overlap, whatever was asked, so that no piece goes twice.
    let from = 0;
    for (const [start, end] of missing) {
      const range: PieceRange = [Math.max(start, from), Math.min(end, count)];
      if (range[0] < range[1]) this.#unsent.unshift(range);
      from = Math.max(from, range[1]);
    }
  }

  get isReady(): boolean {
    const isHeld =
      this.isPaused || ((this.needsMetadata || this.#isProbing) && this.unacknowledged > 0);
    return this.#unsent.length > 0 && !isHeld;
  }

  get isOver(): boolean {
    return this.#unsent.length === 0 && this.unacknowledged === 0;
  }

  /** The next pieces, up to a multiple of `run`, so that links that share a medium cut alike. Only while it is ready. */
  take(run: number): PieceRange {
    const [start, last] = this.#unsent.pop() as PieceRange;
    const end = Math.min(last, start - (start % run) + run);
    if (end < last) this.#unsent.push([end, last]);
    this.unacknowledged++;
    return [start, end];
  }

  onStored(): void {
    this.unacknowledged--;
    this.needsMetadata = false;
    this.#isProbing = this.isPaused;
  }

  onRefused(pieces: PieceRange): void {
    this.unacknowledged--;
    this.isPaused = true;
    this.#isProbing = true;
    this.#unsent.push(pieces);
  }
}
