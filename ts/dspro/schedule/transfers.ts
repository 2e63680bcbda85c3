import { type Message, SMALL_BYTES } from '../message.js';
import type { Body } from '../protocol/messages.js';
import { Recent } from '../runtime/recent.js';
import type { Chunks } from '../store/chunks.js';
import { Transfer } from './transfer.js';

const MAX_TRANSFERS = 100_000;
const REMEMBERED_OBJECTS = 4096;

/** The data that one neighbour has asked for: a transfer for each message. */
export class Transfers {
  readonly #chunks: Chunks;
  readonly #takesPieces: boolean;
  readonly #byKey = new Map<number, Transfer>();
  /** The large ones, which a newer version may want to cut short. */
  readonly #byObject = new Map<string, Transfer>();
  readonly #cutShort = new Recent<string, true>(REMEMBERED_OBJECTS);

  constructor(chunks: Chunks, takesPieces: boolean) {
    this.#chunks = chunks;
    this.#takesPieces = takesPieces;
  }

  [Symbol.iterator](): IterableIterator<Transfer> {
    return this.#byKey.values();
  }

  get(key: number): Transfer | undefined {
    return this.#byKey.get(key);
  }

  /** The transfer that answers a request: one under way, or a new one of a chunk that is here. */
  open(message: Message, want: Body<'want'>): Transfer | undefined {
    const { key, object } = message;
    const current = this.#byKey.get(key);
    if (current && !want.held.includes(current.chunk)) {
      current.isUrgent ||= want.isUrgent;
      return current;
    }
    const wanted = this.#chunks.numbers(key).filter((number) => !want.held.includes(number));
    const chunk = wanted.find((number) => number === want.resume?.[0]) ?? wanted[0];
    if (chunk === undefined || this.#byKey.size >= MAX_TRANSFERS) return undefined;
    const transfer = new Transfer(
      message,
      chunk,
      this.#chunks.lengthOf(key, chunk),
      want,
      this.#takesPieces,
    );
    if (transfer.isOver) return undefined;
    this.#byKey.set(key, transfer);
    if (object !== undefined && transfer.length > SMALL_BYTES) {
      transfer.isProtected = this.#cutShort.delete(object);
      this.#byObject.set(object, transfer);
    }
    return transfer;
  }

  close(transfer: Transfer): void {
    const { key, object = '' } = transfer.message;
    if (this.#byKey.get(key) === transfer) this.#byKey.delete(key);
    if (this.#byObject.get(object) === transfer) this.#byObject.delete(object);
  }

  /**
   * Ends the transfer of the version that a message supersedes, and returns whether the message may
   * go now. Two in a row are never ended for large successors, or an object that changes faster than
   * it can be sent would never arrive.
   */
  makeWayFor({ key, object = '', dataId }: Message): boolean {
    const older = this.#byObject.get(object);
    if (!older || older.message.key === key) return true;
    const chunk = this.#chunks.firstBeyond(key);
    const isSmall =
      dataId === undefined ||
      (chunk !== undefined && this.#chunks.lengthOf(key, chunk) <= SMALL_BYTES);
    if (older.isProtected && !older.isPaused && !isSmall) return false;
    // Somebody who is waiting for the older one still gets it.
    if (!older.isUrgent) this.close(older);
    this.#cutShort.set(object, true);
    return true;
  }
}
