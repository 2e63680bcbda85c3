// Fetches received messages from the engine, many at a time, as views of a slab that the
// runtime owns. One slab serves the whole thread, as Buffer's own pool does.

import { markAsUntransferable } from 'node:worker_threads';
import type { NativeSocket } from './addon.js';
import { MessageList } from './message-list.js';

/** The extra is for the lengths of messages whose size is a power of two. */
const SLAB_SIZE = 256 * 1024 + 64;

let slab = Buffer.alloc(0);
let used = 0;
const outcome = new Uint32Array(2);

/** A connection's complete messages, in order, wherever they are for now. */
export class BatchReader {
  readonly #socket: NativeSocket;
  readonly #handle: number;
  #list: MessageList | undefined;
  /** Only `fetchAll` fetches ahead. These come after `#list`, the last first. */
  #laterLists: MessageList[] = [];
  #next: Buffer | undefined;
  /** The least that the engine's next messages take up; 0 if it has none. */
  #roomNeeded = 0;

  constructor(socket: NativeSocket, handle: number) {
    this.#socket = socket;
    this.#handle = handle;
  }

  onReadable(): void {
    if (this.#roomNeeded === 0) this.#roomNeeded = 1;
  }

  take(): Buffer | undefined {
    const peeked = this.#next;
    if (peeked === undefined) return this.#list?.take() ?? this.#takeFromNextList();
    this.#next = undefined;
    return peeked;
  }

  /** The next message, which stays next. */
  peek(): Buffer | undefined {
    this.#next ??= this.take();
    return this.#next;
  }

  /** Takes all that the engine still holds, before it forgets the connection. */
  fetchAll(): void {
    this.onReadable();
    const lists: MessageList[] = [];
    for (let list = this.#fetch(); list; list = this.#fetch()) lists.push(list);
    this.#laterLists = lists.reverse();
  }

  clear(): void {
    this.#list = this.#next = undefined;
    this.#laterLists = [];
  }

  readableBytes(): number {
    const lists = [this.#list, ...this.#laterLists];
    const fetched = lists.reduce((sum, list) => sum + (list?.payloadLeft() ?? 0), 0);
    return (this.#next?.length ?? 0) + fetched + this.#socket.readableBytes(this.#handle);
  }

  #takeFromNextList(): Buffer | undefined {
    this.#list = this.#laterLists.pop() ?? this.#fetch();
    return this.#list?.take();
  }

  #fetch(): MessageList | undefined {
    while (this.#roomNeeded > 0) {
      const isShared = this.#roomNeeded <= SLAB_SIZE;
      if (isShared && used + this.#roomNeeded > slab.length) renewSlab();
      const target = isShared ? slab : Buffer.allocUnsafeSlow(this.#roomNeeded);
      const start = isShared ? used : 0;
      this.#socket.read(this.#handle, target, start, outcome);
      const end = start + (outcome[0] as number);
      this.#roomNeeded = outcome[1] as number;
      if (isShared) used = end;
      if (end > start) return new MessageList(target, start, end);
    }
    return undefined;
  }
}

function renewSlab(): void {
  slab = Buffer.allocUnsafeSlow(SLAB_SIZE);
  // Transferring one message's buffer to a worker would empty all its neighbours.
  markAsUntransferable(slab.buffer);
  used = 0;
}
