import { messageOf } from '../../mocket/errors.js';
import type { BackboneSession } from '../adaptors/backbone.js';
import { type Message, type Publication, publisherOf } from '../message.js';
import type { Core } from '../node/core.js';
import { unpackPublication } from '../protocol/items.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { type Holder, Holding } from '../store/holdings.js';
import { type Entry, LOG_HOLDER, type Receipt, unpack } from './records.js';

const MOST_PENDING = 256;

/** Stores what other hubs have written to the log, and has it matched for this hub's peers. */
export class Listener {
  readonly #core: Core;
  readonly #scheduler: Scheduler;

  constructor(core: Core, scheduler: Scheduler) {
    this.#core = core;
    this.#scheduler = scheduler;
  }

  /** The position is saved after the record, and a record that is read twice changes nothing. */
  run(session: BackboneSession): Promise<void> {
    return new Promise((resolve, reject) => this.#read(session, reject).then(resolve, reject));
  }

  /** Records share commits: taken one at a time, they would come faster than they are stored. */
  async #read(session: BackboneSession, fail: (error: unknown) => void): Promise<void> {
    const { store, nodeId, warn } = this.#core;
    const log = { id: LOG_HOLDER, epoch: session.epoch };
    const saved = store.loadPosition(session.epoch);
    let stored: Promise<unknown> = Promise.resolve();
    let pending = 0;
    // A log that is shorter than we knew it has lost its end, and will use those positions again.
    for await (const { position, record } of session.read(saved <= session.end ? saved : 0)) {
      const [hub, epoch, entries = [], receipts = []] = unpack('record', record) ?? [];
      if (hub === undefined) warn('the backbone holds a malformed record, which is passed over');
      if (hub === undefined || (hub === nodeId && epoch === store.origin.epoch)) continue;
      const writes = entries.map((entry) => this.#take(entry, hub, log));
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
      if (pending >= MOST_PENDING) await stored;
    }
  }

  /** Rejects if the store fails, so that the record is read again. */
  async #take(entry: Entry, hub: string, log: Holder): Promise<void> {
    const core = this.#core;
    const publication = this.#publicationIn(entry, hub);
    if (!publication) return;
    try {
      const added = await core.store.write(() => this.#keep(publication, hub, log));
      if (added && !core.isClosed) this.#scheduler.offer(added);
    } catch (error) {
      if (Object(error).code !== 'ERR_MOCKET_STORE_FULL') throw error;
      core.warn(`a message from the hub ${hub} is passed over: ${messageOf(error)}`);
    }
  }

  #publicationIn([id, epoch, publication]: Entry, hub: string): Publication | undefined {
    try {
      return unpackPublication({ id, epoch, publication, chunk: null }, hub, 0);
    } catch (error) {
      this.#core.warn(`the hub ${hub} shared a bad message: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** Returns the message if it is new here. */
  #keep(publication: Publication, hub: string, log: Holder): Message | undefined {
    const { store, nodeId, clock } = this.#core;
    const { id, epoch, expiresAt } = publication;
    const isOwn = publisherOf(id) === nodeId && epoch >= store.origin.epoch;
    const isOver = (expiresAt ?? Number.POSITIVE_INFINITY) <= clock.now();
    const isKnown = store.shelf.find(id, epoch) ?? store.shelf.findGone(id, epoch);
    if (isOwn || isOver || isKnown) return undefined;
    const message = store.shelf.add(publication, [], { supplier: hub, isDelivered: false });
    if (message) store.holdings.record(log, message.key, Holding.Supplied);
    return message;
  }

  #note([peer, peerEpoch, id, epoch, state]: Receipt): void {
    const { shelf, holdings } = this.#core.store;
    const message = shelf.find(id, epoch);
    if (message) holdings.record({ id: peer, epoch: peerEpoch }, message.key, state);
  }
}
