import { messageOf } from '../../mocket/errors.js';
import type { BackboneSession } from '../adaptors/backbone.js';
import type { Admission } from '../delivery/admission.js';
import type { Receipts } from '../delivery/receipts.js';
import type { Message, Publication } from '../message.js';
import { unpackPublication } from '../protocol/items.js';
import type { Clock } from '../runtime/clock.js';
import type { Warn } from '../runtime/warnings.js';
import { type Holder, Holding, LOG_HOLDER } from '../store/inventory.js';
import type { Store } from '../store/store.js';
import { type Entry, type Receipt, unpack } from './records.js';

const MAX_PENDING = 256;

export interface ListenerParts {
  readonly nodeId: string;
  readonly store: Store;
  readonly admission: Admission;
  readonly receipts: Receipts;
  readonly onStored: (message: Message) => void;
  /** For one that is addressed to this hub, or replaces one that its application has. */
  readonly onDelivered: (message: Message) => void;
  readonly clock: Clock;
  readonly warn: Warn;
}

/** The hub that wrote a record, and what to add to its times to make them this hub's. */
interface Author {
  readonly hub: string;
  readonly shift: number;
}

/** Stores what other hubs have written to the log, and has it matched for this hub's peers. */
export class Listener {
  readonly #parts: ListenerParts;

  constructor(parts: ListenerParts) {
    this.#parts = parts;
  }

  /** The position is saved after the record, and a record that is read twice changes nothing. */
  run(session: BackboneSession): Promise<void> {
    return new Promise((resolve, reject) => this.#read(session, reject).then(resolve, reject));
  }

  /** Records share commits: taken one at a time, they would come faster than they are stored. */
  async #read(session: BackboneSession, fail: (error: unknown) => void): Promise<void> {
    const { store, nodeId, warn } = this.#parts;
    const log = { id: LOG_HOLDER, epoch: session.epoch };
    const saved = store.loadPosition(session.epoch);
    let stored: Promise<unknown> = Promise.resolve();
    let pending = 0;
    // A log that is shorter than we knew it has lost its end, and will use those positions again.
    for await (const { position, record } of session.read(saved <= session.end ? saved : 0)) {
      const [hub, epoch, entries = [], receipts = [], offset, cancellations = []] =
        unpack('record', record) ?? [];
      if (hub === undefined) warn('the backbone holds a malformed record, which is passed over');
      if (hub === undefined || (hub === nodeId && epoch === store.origin.epoch)) continue;
      // A hub of the first release does not say, and is taken to agree with the log.
      const author = { hub, shift: (offset ?? 0) - (session.clockOffset ?? 0) };
      const writes = [
        ...entries.map((entry) => this.#take(entry, false, author, log)),
        ...cancellations.map((entry) => this.#take(entry, true, author, log)),
      ];
      writes.push(
        store.write(() => {
          for (const receipt of receipts) this.#note(receipt);
        }),
      );
      pending += writes.length;
      stored = Promise.all([stored, ...writes]).then(() => {
        pending -= writes.length;
        store.write(() => store.savePosition(session.epoch, position)).catch(fail);
      });
      stored.catch(fail);
      if (pending >= MAX_PENDING) await stored;
    }
  }

  /** Rejects if the store fails, so that the record is read again. */
  async #take(entry: Entry, isCancellation: boolean, author: Author, log: Holder): Promise<void> {
    const { store, warn } = this.#parts;
    const publication = this.#publicationIn(entry, isCancellation, author);
    if (!publication) return;
    try {
      await store.write(() => this.#keep(publication, author.hub, log));
    } catch (error) {
      if (Object(error).code !== 'ERR_MOCKET_STORE_FULL') throw error;
      warn(`a message from the hub ${author.hub} is passed over: ${messageOf(error)}`);
    }
  }

  #publicationIn(
    entry: Entry,
    isCancellation: boolean,
    { hub, shift }: Author,
  ): Publication | undefined {
    const { clock, warn } = this.#parts;
    const [id, epoch, publication, createdAt, sourceTimestamp] = entry;
    try {
      const unpacked = unpackPublication(
        { id, epoch, publication, sourceTimestamp, isCancellation },
        hub,
        shift,
      );
      return (
        unpacked && {
          ...unpacked,
          createdAt: Math.min(clock.now(), (createdAt ?? Number.POSITIVE_INFINITY) + shift),
        }
      );
    } catch (error) {
      warn(`the hub ${hub} shared a bad message: ${messageOf(error)}`);
      return undefined;
    }
  }

  #keep(publication: Publication, hub: string, log: Holder): void {
    const { store, admission, receipts, onStored, onDelivered, clock } = this.#parts;
    const { id, epoch, expiresAt } = publication;
    const isOver = (expiresAt ?? Number.POSITIVE_INFINITY) <= clock.now();
    if (isOver || store.messages.exactly(id, epoch) || store.messages.gone(id, epoch)) return;
    const added = admission.admit(publication, [], hub, false);
    if (!added) return;
    const { message } = added;
    store.inventory.record({ ...log, state: Holding.Supplied, isWhole: false }, message.key);
    if (!message.dataId) receipts.recordOwn(message);
    if (admission.isForUs(message, false, added)) {
      store.writer.markDelivered(message.key);
      store.afterCommit(() => onDelivered(message));
    }
    store.afterCommit(() => onStored(message));
  }

  #note([peer, peerEpoch, id, epoch, state, isWhole]: Receipt): void {
    const { nodeId, store, receipts } = this.#parts;
    const message = store.messages.exactly(id, epoch);
    if (!message || peer === nodeId) return;
    receipts.record(
      { id: peer, epoch: peerEpoch, state, isWhole: isWhole ?? !message.dataId, isHearsay: true },
      message,
    );
  }
}
