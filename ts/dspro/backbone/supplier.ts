import { type Message, publisherOf } from '../message.js';
import type { Routes } from '../network/routes.js';
import type { Fetcher } from '../node/fetcher.js';
import { Recent } from '../runtime/recent.js';
import { LOG_HOLDER } from '../store/inventory.js';
import type { Store } from '../store/store.js';
import { pack, unpack } from './records.js';

const PIECE = 256 * 1024;
/** The store reads a chunk whole, so those that are going out piece by piece are kept. */
const OPEN_CHUNKS = 4;
const NOT_HERE = new Uint8Array();

export interface SupplierParts {
  readonly nodeId: string;
  readonly store: Store;
  readonly routes: Routes;
  readonly fetcher: Fetcher;
}

/** Answers other hubs' questions with pieces of the data that is here. */
export class Supplier {
  readonly #parts: SupplierParts;
  readonly #open = new Recent<string, Buffer>(OPEN_CHUNKS);

  constructor(parts: SupplierParts) {
    this.#parts = parts;
  }

  answer(question: Uint8Array, isToAll: boolean): Uint8Array | undefined {
    const { store, nodeId, fetcher } = this.#parts;
    const [id, epoch, held = [], offset = 0] = unpack('question', question) ?? [];
    const message = id === undefined || store.isClosed ? undefined : store.messages.byId(id);
    if (!message || message.epoch !== epoch) return isToAll ? undefined : NOT_HERE;
    const number = store.chunks.firstBeyond(message.key, held);
    if (number === undefined) {
      if (this.#canSeek(message)) fetcher.seek(message, held);
      return isToAll ? undefined : NOT_HERE;
    }

    const name = `${message.key}#${number}`;
    const data = this.#open.get(name) ?? (store.chunks.read(message.key, number) as Buffer);
    if (offset + PIECE < data.length) this.#open.set(name, data);
    else this.#open.delete(name);
    const piece = data.subarray(offset, offset + PIECE) as Uint8Array<ArrayBuffer>;
    return pack('answer', [nodeId, number, data.length, piece]);
  }

  /** At the hub that a message came in by, and at the one that its publisher has moved to. */
  #canSeek({ key, id }: Message): boolean {
    const { store, routes } = this.#parts;
    const isFromLog = store.inventory.suppliersOf(key).includes(LOG_HOLDER);
    return !isFromLog || routes.to(publisherOf(id)) !== undefined;
  }
}
