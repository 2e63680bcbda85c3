import { EventEmitter, once } from 'node:events';
import { encode } from 'cborg';
import { type BackboneSession, MAX_RECORD_BYTES } from '../adaptors/backbone.js';
import { type Message, Standing } from '../message.js';
import { packPublication } from '../protocol/items.js';
import type { Clock } from '../runtime/clock.js';
import { type Copy, Holding, LOG_HOLDER } from '../store/inventory.js';
import type { Store } from '../store/store.js';
import { type Entry, MAX_ENTRIES, pack, type Receipt } from './records.js';

/** Beyond this, in an outage, a receipt is dropped: that costs at most one message sent again. */
const MAX_RECEIPTS = 100_000;
/** Leaves room for the hub's id. */
const ROOM = MAX_RECORD_BYTES - 1024;

export interface SharerParts {
  readonly nodeId: string;
  readonly store: Store;
  readonly clock: Clock;
}

/** Writes to the log each message that it lacks, and which of this hub's peers has stored what. */
export class Sharer {
  readonly #parts: SharerParts;
  readonly #receipts: Receipt[] = [];
  readonly #news = new EventEmitter<{ some: [] }>();

  constructor(parts: SharerParts) {
    this.#parts = parts;
  }

  onStored(): void {
    this.#news.emit('some');
  }

  /** Shares what this hub's peers have stored, but not what it has been told of others. */
  onCopy(
    { id, epoch }: Message,
    { id: peer, epoch: peerEpoch, state, isWhole, isHearsay }: Copy,
  ): void {
    const isPassed = state === Holding.Relayed || state === Holding.Matched;
    if (!isPassed || isHearsay || this.#receipts.length >= MAX_RECEIPTS) return;
    this.#receipts.push([peer, peerEpoch, id, epoch, state, isWhole]);
    this.#news.emit('some');
  }

  /** The store is the outbox, so what was not shared before a crash or an outage is shared after it. */
  async run(session: BackboneSession): Promise<void> {
    const { store, nodeId, clock } = this.#parts;
    const log = { id: LOG_HOLDER, epoch: session.epoch };
    for (let lastKey = 0; !session.signal.aborted; ) {
      const page = store.inventory.pageAfter(lastKey, log, MAX_ENTRIES);
      const fits = roomOf(ROOM);
      const entries: Entry[] = [];
      // Apart, since a hub of the first release would take one for a message.
      const cancellations: Entry[] = [];
      const keys: number[] = [];
      let isCaughtUp = page.length < MAX_ENTRIES;
      for (const { key, isHeld } of page) {
        const message = isHeld ? undefined : store.messages.byKey(key);
        if (message?.standing === Standing.Live) {
          if (!fits(entryOf(message))) {
            isCaughtUp = false;
            break;
          }
          (message.isCancellation ? cancellations : entries).push(entryOf(message));
          keys.push(key);
        }
        lastKey = key;
      }
      // A receipt is of use only after its message.
      const receipts = isCaughtUp ? this.#receipts.slice(0, MAX_ENTRIES).filter(fits) : [];

      if (keys.length + receipts.length > 0) {
        const { clockOffset = 0 } = session;
        await session.append(
          pack('record', [
            nodeId,
            store.origin.epoch,
            entries,
            receipts,
            clockOffset,
            cancellations,
          ]),
        );
        this.#receipts.splice(0, receipts.length);
        await store.write(() => {
          for (const key of keys)
            store.inventory.record({ ...log, state: Holding.Relayed, isWhole: false }, key);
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
  const { publication, sourceTimestamp } = packPublication(message, 0);
  const entry: Entry = [
    message.id,
    message.epoch,
    publication as Entry[2],
    Math.round(message.createdAt),
  ];
  if (sourceTimestamp !== undefined) entry.push(sourceTimestamp);
  return entry;
}

/** Returns a test that holds for each item until they have filled the room. */
function roomOf(bytes: number): (item: unknown) => boolean {
  let left = bytes;
  return (item) => {
    left -= encode(item).length;
    return left >= 0;
  };
}
