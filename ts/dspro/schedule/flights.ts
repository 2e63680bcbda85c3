import type { Withdraw } from '../adaptors/adaptor.js';
import type { Message } from '../message.js';
import { lengthOf } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import { encodeFrame } from '../protocol/frame.js';
import { packPublication } from '../protocol/items.js';
import type { Body } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import type { Catalogue } from '../store/catalogue.js';
import type { Job, Slot } from './queue.js';
import { type Load, Window } from './window.js';

/** No slow link answers this quickly, so bytes cost less there than the time to deflate them. */
const LOCAL_ROUND_TRIP = 3;

/** What to put in an item. */
export interface Cargo {
  readonly message: Message;
  readonly purpose: Body<'item'>['purpose'];
  readonly withMetadata: boolean;
  readonly chunk: number | undefined;
  readonly queryId?: string | undefined;
  /** It took the place of an older version in flight, so no newer one may take its own. */
  readonly isReplacement?: boolean;
}

export interface Flight extends Load {
  readonly cargo: Cargo;
  readonly ref: number;
  readonly job: Job;
  readonly withdraw: Withdraw;
}

/** The items on their way to one neighbour, at most one for each slot. */
export class Flights {
  readonly window = new Window();
  readonly #neighbour: Neighbour;
  readonly #catalogue: Catalogue;
  readonly #clock: Clock;
  readonly #byRef = new Map<number, Flight>();
  readonly #bySlot = new Map<Slot, Flight>();
  readonly #firstRoundTrip: number;
  #nextRef = 0;

  constructor(neighbour: Neighbour, catalogue: Catalogue, clock: Clock) {
    this.#neighbour = neighbour;
    this.#catalogue = catalogue;
    this.#clock = clock;
    this.#firstRoundTrip =
      neighbour.connection.link.figures().roundTrip ?? Number.POSITIVE_INFINITY;
  }

  in(slot: Slot): Flight | undefined {
    return this.#bySlot.get(slot);
  }

  launch(job: Job, cargo: Cargo, priority: number): void {
    const { message, purpose, withMetadata, chunk = null, queryId = null } = cargo;
    const { id, epoch, key, object } = message;
    const sentAt = this.#clock.now();
    const ref = this.#nextRef++;
    const publication = withMetadata ? packPublication(message, sentAt) : null;
    const payload = chunk === null ? undefined : this.#catalogue.chunk(key, chunk);
    const item = { ref, purpose, id, epoch, publication, chunk, queryId, payload };
    const isLocal = Math.min(this.#firstRoundTrip, this.window.quickest) < LOCAL_ROUND_TRIP;
    const parts = encodeFrame('item', item, !isLocal);
    const withdraw = this.#neighbour.sendFrame(parts, {
      priority,
      isOrdered: false,
      isReplaceable: job.slot === object && !cargo.isReplacement,
      payloadId: payload && `${id}@${epoch}#${chunk}`,
    });
    const flight = { cargo, ref, job, withdraw, bytes: lengthOf(parts), priority, sentAt };
    this.#byRef.set(ref, flight);
    this.#bySlot.set(job.slot, flight);
    this.window.add(flight);
  }

  /** The flights that an acknowledgement names. They keep their slots until they are removed. */
  land(refs: readonly number[]): Flight[] {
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
}
