import type { Admission } from '../delivery/admission.js';
import type { Claims } from '../delivery/claims.js';
import { namesAskedBy, type Receipts } from '../delivery/receipts.js';
import {
  type Chunk,
  type Message,
  type Piece,
  type Publication,
  Standing,
  subjectOf,
} from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import { unpackData, unpackPublication } from '../protocol/items.js';
import { type Body, MAX_UNACKNOWLEDGED, Purpose } from '../protocol/messages.js';
import { targetOf } from '../rank/address.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import type { Report } from '../runtime/warnings.js';
import { Holding } from '../store/inventory.js';
import type { Store } from '../store/store.js';
import { type Emit, infoOf } from './events.js';
import type { Fetcher } from './fetcher.js';
import type { Prefetcher } from './prefetcher.js';
import type { Searches } from './searches.js';

/** Leaves room for items that were withdrawn too late to stop them. */
const MAX_OWED = 4 * MAX_UNACKNOWLEDGED;

type Item = Body<'item'>;

/** What storing an item came to. */
interface Arrival {
  readonly message: Message;
  readonly isNew: boolean;
  readonly hasNewChunk: boolean;
  /** Whether the message is now here with its data. */
  readonly isWhole: boolean;
  readonly isToBeDelivered: boolean;
}

interface Account {
  readonly stored: number[];
  readonly refused: number[];
  readonly whole: number[];
  /** Items received and not yet answered. */
  owed: number;
}

interface Parts {
  readonly nodeId: string;
  readonly store: Store;
  readonly admission: Admission;
  readonly receipts: Receipts;
  readonly claims: Claims;
  readonly fetcher: Fetcher;
  readonly prefetcher: Prefetcher;
  readonly searches: Searches;
  readonly onStored: (message: Message) => void;
  readonly emit: Emit;
  readonly clock: Clock;
  readonly report: Report;
}

/** Stores what neighbours send, and only then acknowledges it. */
export class ItemReceiver {
  readonly #parts: Parts;
  readonly #accounts = new Map<Neighbour, Account>();
  readonly #acknowledger: Alarm;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#acknowledger = new Alarm(parts.clock, () => this.#acknowledge());
  }

  onItem(item: Item, from: Neighbour): void {
    const { store, prefetcher, clock, report } = this.#parts;
    const data = unpackData(item);
    const publication = unpackPublication(item, from.id, clock.now());
    const account = this.#accounts.get(from) ?? { owed: 0, stored: [], refused: [], whole: [] };
    this.#accounts.set(from, account);
    if (++account.owed > MAX_OWED) throw new RangeError('too many unacknowledged items');

    store
      .write(() => this.#keep(item, publication, data, from))
      .then(
        (arrival) => {
          if (store.isClosed) return;
          account.stored.push(item.ref);
          if (arrival?.isWhole ?? store.messages.gone(item.id, item.epoch)?.isWhole)
            account.whole.push(item.ref);
          this.#acknowledger.soon();
          if (arrival) this.#follow(arrival, item, from);
          else if (item.piece) prefetcher.decline(item.id, from);
        },
        (error: unknown) => {
          account.refused.push(item.ref);
          this.#acknowledger.soon();
          throw error;
        },
      )
      .catch(report);
  }

  /** Undefined for an item that is of no use: a repeat of what has gone, or a chunk of it. */
  #keep(
    item: Item,
    publication: Publication | undefined,
    data: Chunk | Piece | undefined,
    from: Neighbour,
  ): Arrival | undefined {
    const { store, admission, receipts, claims, searches } = this.#parts;
    const { purpose, queryId, lacksData, owedTo = [] } = item;
    const held = store.messages.exactly(item.id, item.epoch);
    const contents = data && data.number <= ((held ?? publication)?.chunkTotal ?? 0) ? [data] : [];
    const added = held
      ? undefined
      : publication && admission.admit(publication, contents, from, purpose === Purpose.Reply);
    const message = held ?? added?.message;
    if (!message) return undefined;

    const { key, dataId, standing, isDelivered } = message;
    const hasNewChunk = contents.some((each) =>
      held ? store.writer.addData(key, each) : store.chunks.isWhole(message),
    );
    const isWhole = hasNewChunk || store.chunks.isWhole(message);
    const isFound =
      queryId !== null && searches.isOwn(queryId) && !isDelivered && standing !== Standing.Replaced;
    const isToBeDelivered = isFound || admission.isForUs(message, purpose === Purpose.Match, added);
    if (isToBeDelivered) {
      store.writer.markDelivered(key);
      claims.onDelivered(message, from, added?.superseded);
    }
    // Data alone seldom says anything new of its sender.
    if (publication || !data || (hasNewChunk && !store.inventory.hasWhole(from, key))) {
      const isSenderWhole =
        !dataId ||
        data !== undefined ||
        (from.hasDelivery ? !lacksData : from.id === message.metadata.source);
      receipts.record(
        { id: from.id, epoch: from.epoch, state: Holding.Supplied, isWhole: isSenderWhole },
        message,
      );
    }
    for (const id of owedTo) receipts.addRecipient(subjectOf(message), { id });
    if (isWhole) receipts.recordOwn(message);
    return { message, isNew: !held, hasNewChunk, isWhole, isToBeDelivered };
  }

  #follow(arrival: Arrival, item: Item, from: Neighbour): void {
    const { message, isNew, hasNewChunk, isWhole, isToBeDelivered } = arrival;
    const { nodeId, store, receipts, fetcher, prefetcher, searches, onStored, emit } = this.#parts;
    const { chunk, piece, queryId, purpose, owedTo = [] } = item;
    if (isToBeDelivered) emit('metadata', { ...infoOf(message), queryId: queryId ?? undefined });
    if (store.isClosed) return;
    if (isNew) onStored(message);
    if (hasNewChunk) fetcher.gained(message, chunk as number);
    else if (piece) prefetcher.onPiece(message, from);
    else if (!isWhole) prefetcher.fetch(message, from);
    if (queryId !== null && !store.isClosed) searches.answer(queryId, message);
    if (store.isClosed) return;

    // The sender wants to hear of each node that it has sent this for, unless the acknowledgement says it.
    const isToUs = targetOf(message.metadata) === nodeId;
    const names = purpose === Purpose.Reply || isToUs ? [...owedTo] : namesAskedBy(message, owedTo);
    if (isWhole) receipts.unwatchOwn(from, message.key);
    else if (chunk === null && !prefetcher.isComingFrom(message.key, from)) names.push(nodeId);
    receipts.watch(from, message, names);
  }

  #acknowledge(): void {
    for (const [neighbour, account] of this.#accounts) {
      const [stored, refused, whole] = [
        account.stored.splice(0),
        account.refused.splice(0),
        account.whole.splice(0),
      ];
      const count = stored.length + refused.length;
      if (count > 0)
        neighbour.send('ack', { stored, refused, whole: whole.length > 0 ? whole : undefined });
      account.owed -= count;
      if (account.owed === 0) this.#accounts.delete(neighbour);
    }
  }
}
