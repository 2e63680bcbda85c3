import { EventEmitter, once } from 'node:events';
import { encode } from 'cborg';
import { type BackboneSession, LONGEST_RECORD } from '../adaptors/backbone.js';
import { type Message, Standing } from '../message.js';
import type { Core } from '../node/core.js';
import { packPublication } from '../protocol/items.js';
import { Holding } from '../store/holdings.js';
import { type Entry, LOG_HOLDER, MOST_ENTRIES, pack, type Receipt } from './records.js';

/** Beyond this, in an outage, a receipt is dropped: that costs at most one message sent again. */
const MOST_RECEIPTS = 100_000;
/** Leaves room for the hub's id. */
const ROOM = LONGEST_RECORD - 1024;

/** Writes to the log each message that it lacks, and which of this hub's peers has stored what. */
export class Sharer {
  readonly #core: Core;
  readonly #receipts: Receipt[] = [];
  readonly #news = new EventEmitter<{ some: [] }>();

  constructor(core: Core) {
    this.#core = core;
    core.news.on('stored', () => this.#news.emit('some'));
    core.news.on('passed', (peer, { id, epoch }, state) => {
      if (this.#receipts.length >= MOST_RECEIPTS) return;
      this.#receipts.push([peer.id, peer.epoch, id, epoch, state]);
      this.#news.emit('some');
    });
  }

  /** The store is the outbox, so what was not shared before a crash or an outage is shared after it. */
  async run(session: BackboneSession): Promise<void> {
    const { store, nodeId, clock } = this.#core;
    const log = { id: LOG_HOLDER, epoch: session.epoch };
    for (let lastKey = 0; !session.signal.aborted; ) {
      const page = store.holdings.pageAfter(lastKey, log, MOST_ENTRIES);
      const fits = roomOf(ROOM);
      const entries: Entry[] = [];
      const keys: number[] = [];
      let isCaughtUp = page.length < MOST_ENTRIES;
      for (const { key, isHeld } of page) {
        const message = isHeld ? undefined : store.catalogue.byKey(key);
        if (message?.standing === Standing.Live) {
          if (!fits(entryOf(message))) {
            isCaughtUp = false;
            break;
          }
          entries.push(entryOf(message));
          keys.push(key);
        }
        lastKey = key;
      }
      // A receipt is of use only after its message.
      const receipts = isCaughtUp ? this.#receipts.slice(0, MOST_ENTRIES).filter(fits) : [];

      if (entries.length + receipts.length > 0) {
        await session.append(pack('record', [nodeId, store.origin.epoch, entries, receipts]));
        this.#receipts.splice(0, receipts.length);
        await store.write(() => {
          for (const key of keys) store.holdings.record(log, key, Holding.Relayed);
        });
      } else if (isCaughtUp) {
        await once(this.#news, 'some', { signal: session.signal }).catch(() => {});
      } else {
        await new Promise<void>((resolve) => clock.soon(resolve));
      }
    }
  }
}

/** A record may wait in the log for days, so its expiry is a time: what is left at the start of 1970. */
function entryOf(message: Message): Entry {
  return [message.id, message.epoch, packPublication(message, 0) as Entry[2]];
}

/** Returns a test that holds for each item until they have filled the room. */
function roomOf(bytes: number): (item: unknown) => boolean {
  let left = bytes;
  return (item) => {
    left -= encode(item).length;
    return left >= 0;
  };
}
