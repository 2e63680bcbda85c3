import { type Message, publisherOf } from '../message.js';
import type { Core } from '../node/core.js';
import type { Fetcher } from '../node/fetcher.js';
import { Recent } from '../runtime/recent.js';
import { LOG_HOLDER, pack, unpack } from './records.js';

const PIECE = 256 * 1024;
/** The store reads a chunk whole, so those that are going out piece by piece are kept. */
const OPEN_CHUNKS = 4;
const NOT_HERE = new Uint8Array();

/** Answers other hubs' questions with pieces of the data that is here. */
export class Supplier {
  readonly #core: Core;
  readonly #fetcher: Fetcher;
  readonly #open = new Recent<string, Buffer>(OPEN_CHUNKS);

  constructor(core: Core, fetcher: Fetcher) {
    this.#core = core;
    this.#fetcher = fetcher;
  }

  answer(question: Uint8Array, isToAll: boolean): Uint8Array | undefined {
    const { store, nodeId, isClosed } = this.#core;
    const [id, epoch, held = [], offset = 0] = unpack('question', question) ?? [];
    const message = id === undefined || isClosed ? undefined : store.catalogue.byId(id);
    if (!message || message.epoch !== epoch) return isToAll ? undefined : NOT_HERE;
    const number = store.catalogue.chunkNumberBeyond(message.key, held);
    if (number === undefined) {
      if (this.#canSeek(message)) this.#fetcher.seek(message, held);
      return isToAll ? undefined : NOT_HERE;
    }

    const name = `${message.key}#${number}`;
    const data = this.#open.get(name) ?? store.catalogue.chunk(message.key, number);
    if (offset + PIECE < data.length) this.#open.set(name, data);
    else this.#open.delete(name);
    const piece = data.subarray(offset, offset + PIECE) as Uint8Array<ArrayBuffer>;
    return pack('answer', [nodeId, number, data.length, piece]);
  }

  /** At the hub that a message came in by, and at the one that its publisher has moved to. */
  #canSeek({ key, id }: Message): boolean {
    const { store, routes } = this.#core;
    const isFromLog = store.holdings.suppliersOf(key).includes(LOG_HOLDER);
    return !isFromLog || routes.to(publisherOf(id)) !== undefined;
  }
}
