// Gives each file a lane of its own on one connection. A numbered message is the byte 1, the lane's
// number in two bytes, and then the message. Any other belongs to the one lane without a number.

import type { Data, Mocket, SendParams } from '../../../mocket/index.js';
import { Wait } from '../../../mocket/waiting.js';
import type { Lane } from '../conversation.js';

const NUMBERED = 1;
export const LANE_HEADER_LENGTH = 3;
export const LANE_NUMBERS = 2 ** 16;

/** Reading pauses while the lanes hold this much, counting an overhead for each message. */
const MAX_HELD = 4 * 2 ** 20;
const MESSAGE_OVERHEAD = 256;

export type LaneNumber = number | undefined;

export class Multiplexer {
  readonly mocket: Mocket;
  readonly #queues = new Map<LaneNumber, Queue>();
  #held = 0;
  #onRoom: (() => void) | undefined;
  #isClosed = false;
  #end: { reason: unknown } | undefined;

  constructor(mocket: Mocket) {
    this.mocket = mocket;
    mocket.once('close', () => {
      this.#isClosed = true;
      this.#onRoom?.();
    });
  }

  /**
   * Hands out messages, and gives `onStray` those of a lane that is not open. Rejects with what
   * ended the connection or what `onStray` threw, as each lane then does once it has been read.
   */
  async run(onStray: (number: LaneNumber, message: Buffer) => void): Promise<never> {
    try {
      for (;;) {
        const bytes = (await this.mocket.receive()) as Buffer;
        const isNumbered = bytes[0] === NUMBERED && bytes.length >= LANE_HEADER_LENGTH;
        const number = isNumbered ? bytes.readUInt16BE(1) : undefined;
        const message = isNumbered ? bytes.subarray(LANE_HEADER_LENGTH) : bytes;
        const queue = this.#queues.get(number);
        if (queue) this.#deliver(queue, message);
        else onStray(number, message);
        while (this.#held > MAX_HELD && !this.#isClosed) await this.#room();
      }
    } catch (reason) {
      this.#end = { reason };
      for (const queue of this.#queues.values()) queue.reader?.reject(reason);
      throw reason;
    }
  }

  open(number: LaneNumber): Lane {
    const queue: Queue = { messages: [], reader: undefined };
    this.#queues.set(number, queue);
    const header = number === undefined ? [] : [Uint8Array.of(NUMBERED, number >> 8, number)];
    return {
      send: (parts: readonly Data[], params?: SendParams) =>
        this.mocket.gsend(true, true, [...header, ...parts], params),
      receive: (signal) => this.#receive(queue, signal),
    };
  }

  /** Drops what the lane has not read. It can still send. */
  close(number: LaneNumber): void {
    for (const message of this.#queues.get(number)?.messages ?? []) this.#release(message);
    this.#queues.delete(number);
  }

  #deliver(queue: Queue, message: Buffer): void {
    const { reader } = queue;
    queue.reader = undefined;
    if (reader) {
      reader.resolve(message);
    } else {
      // A copy, or it would keep the whole block that it arrived in.
      queue.messages.push(Buffer.from(message));
      this.#held += message.length + MESSAGE_OVERHEAD;
    }
  }

  async #receive(queue: Queue, signal: AbortSignal | undefined): Promise<Buffer> {
    signal?.throwIfAborted();
    const message = queue.messages.shift();
    if (message) return this.#release(message);
    if (this.#end) throw this.#end.reason;
    queue.reader = new Wait<Buffer>().onAbort(signal);
    return queue.reader.promise;
  }

  #release(message: Buffer): Buffer {
    this.#held -= message.length + MESSAGE_OVERHEAD;
    this.#onRoom?.();
    return message;
  }

  #room(): Promise<void> {
    return new Promise((resolve) => {
      this.#onRoom = resolve;
    });
  }
}

interface Queue {
  readonly messages: Buffer[];
  reader: Wait<Buffer> | undefined;
}
