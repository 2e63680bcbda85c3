import type { Withdraw } from '../adaptors/adaptor.js';
import { lengthOf, type Message, PIECE_BYTES, type PieceRange } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import { encodeFrame } from '../protocol/frame.js';
import { packPublication } from '../protocol/items.js';
import type { Body } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import type { Chunks } from '../store/chunks.js';
import type { Job, Slot } from './queue.js';
import type { Transfer } from './transfer.js';
import { type Load, Window } from './window.js';

/** No slow link answers this quickly, so bytes cost less there than the time to deflate them. */
const LOCAL_ROUND_TRIP = 3;
const MAX_RUN = 64;
/** A frame that nothing can overtake takes no more than this share of the window. */
const RUN_SHARE = 1 / 16;

/** What to put in an item. */
export interface Content {
  readonly message: Message;
  readonly purpose: Body<'item'>['purpose'];
  readonly withMetadata: boolean;
  readonly chunk: number | undefined;
  /** For data that was asked for: its transfer, and which of that one's pieces these are. */
  readonly part?: { readonly transfer: Transfer; readonly pieces: PieceRange };
  readonly owedTo?: string[] | undefined;
  readonly queryId?: string | undefined;
  /** It took the place of an older version in flight, so no newer one may take its own. */
  readonly isReplacement?: boolean;
}

export interface Flight extends Load {
  readonly content: Content;
  readonly ref: number;
  readonly job: Job;
  readonly withdraw: Withdraw;
}

/** The items on their way to one neighbour: at most one for each slot, beside the parts of transfers. */
export class InFlight {
  readonly window = new Window();
  readonly #neighbour: Neighbour;
  readonly #chunks: Chunks;
  readonly #clock: Clock;
  readonly #byRef = new Map<number, Flight>();
  readonly #bySlot = new Map<Slot, Flight>();
  readonly #firstRoundTrip: number;
  #nextRef = 0;

  constructor(neighbour: Neighbour, chunks: Chunks, clock: Clock) {
    this.#neighbour = neighbour;
    this.#chunks = chunks;
    this.#clock = clock;
    this.#firstRoundTrip =
      neighbour.connection.link.figures().roundTrip ?? Number.POSITIVE_INFINITY;
  }

  /** Those that no acknowledgement has named. */
  [Symbol.iterator](): IterableIterator<Flight> {
    return this.#byRef.values();
  }

  /** How many pieces to put in one frame. */
  get run(): number {
    const { payloadBytes } = this.#neighbour.connection.link;
    const bytes = payloadBytes ?? (this.#isLocal ? RUN_SHARE * this.window.limit : 0);
    return Math.max(1, Math.min(Math.floor(bytes / PIECE_BYTES), MAX_RUN));
  }

  get #isLocal(): boolean {
    return Math.min(this.#firstRoundTrip, this.window.quickest) < LOCAL_ROUND_TRIP;
  }

  in(slot: Slot): Flight | undefined {
    return this.#bySlot.get(slot);
  }

  send(job: Job, content: Content, priority: number): Flight {
    const { id, epoch, object } = content.message;
    const sentAt = this.#clock.now();
    const ref = this.#nextRef++;
    const item = this.#itemOf(content, ref, sentAt);
    const parts = encodeFrame('item', item, !this.#isLocal, this.#neighbour.hasDelivery);
    const withdraw = this.#neighbour.sendFrame(parts, {
      priority,
      isOrdered: false,
      isReplaceable: job.slot === object && !content.isReplacement,
      payloadId:
        item.payload &&
        `${id}@${epoch}#${item.chunk}${item.piece ? `.${content.part?.pieces.join('-')}` : ''}`,
    });
    const flight = { content, ref, job, withdraw, bytes: lengthOf(parts), priority, sentAt };
    this.#byRef.set(ref, flight);
    if (!content.part) this.#bySlot.set(job.slot, flight);
    this.window.add(flight);
    return flight;
  }

  /** The flights that an acknowledgement names. They keep their slots until they are removed. */
  acknowledge(refs: readonly number[]): Flight[] {
    return refs.flatMap((ref) => {
      const flight = this.#byRef.get(ref);
      this.#byRef.delete(ref);
      if (flight) this.window.observe(flight, this.#clock.now());
      return flight ?? [];
    });
  }

  /** Calls a flight back, unless it has already arrived. */
  recall(flight: Flight): boolean {
    if (!this.#byRef.has(flight.ref) || !flight.withdraw()) return false;
    this.remove(flight);
    return true;
  }

  remove(flight: Flight): void {
    this.#byRef.delete(flight.ref);
    this.#bySlot.delete(flight.job.slot);
    this.window.remove(flight);
  }

  /** In one literal, since a hub builds thousands a second. */
  #itemOf(content: Content, ref: number, now: number): Body<'item'> {
    const { message, purpose, withMetadata, chunk = null, part, owedTo, queryId = null } = content;
    const { id, epoch, key } = message;
    const fields = withMetadata ? packPublication(message, now) : undefined;
    const pieces = part?.transfer.isInPieces ? part.pieces : undefined;
    let payload: Buffer | undefined;
    if (chunk !== null)
      payload = pieces
        ? this.#chunks.readPieces(key, chunk, pieces)
        : this.#chunks.read(key, chunk);
    return {
      ref,
      purpose,
      id,
      epoch,
      publication: fields?.publication ?? null,
      chunk,
      queryId,
      piece: part && pieces && [pieces[0], part.transfer.length],
      age: fields?.age,
      lacksData: (chunk === null && !this.#chunks.isWhole(message)) || undefined,
      owedTo,
      sourceTimestamp: fields?.sourceTimestamp,
      isCancellation: fields?.isCancellation,
      payload,
    };
  }
}
