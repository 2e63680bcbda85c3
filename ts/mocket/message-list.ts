// The form in which messages cross to and from the engine: end to end, each after its length as
// a varint (unsigned LEB128).

export const MAX_LENGTH_PREFIX = 5;

/** What `subarray` ends in, without the look-ups that make it several times as slow. */
const BufferView = Reflect.get(Buffer, Symbol.species) as new (
  memory: ArrayBufferLike,
  offset: number,
  length: number,
) => Buffer;

/** Returns where the list now ends. */
export function appendMessage(list: Uint8Array, end: number, message: Uint8Array): number {
  let at = end;
  let length = message.length;
  for (; length >= 0x80; length >>>= 7) list[at++] = length | 0x80;
  list[at++] = length;
  list.set(message, at);
  return at + message.length;
}

/** Reads a list that lies in a buffer with memory of its own. */
export class MessageList {
  readonly #bytes: Uint8Array;
  readonly #memory: ArrayBufferLike;
  readonly #end: number;
  #position: number;

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.#bytes = bytes;
    this.#memory = bytes.buffer;
    this.#position = start;
    this.#end = end;
  }

  /** The next message, as a view. */
  take(): Buffer | undefined {
    if (this.#position === this.#end) return undefined;
    const length = this.#pass();
    return new BufferView(this.#memory, this.#position - length, length);
  }

  payloadLeft(): number {
    const rest = new MessageList(this.#bytes, this.#position, this.#end);
    let payload = 0;
    while (rest.#position < rest.#end) payload += rest.#pass();
    return payload;
  }

  /** Moves past a message, and returns its length. */
  #pass(): number {
    let length = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      byte = this.#bytes[this.#position++] as number;
      length |= (byte & 0x7f) << shift;
    }
    this.#position += length;
    return length;
  }
}
