import { isUtf8 } from 'node:buffer';
import { isName } from './checks.js';
import { malformed } from './errors.js';

/** Reads a peer's token from front to back, and refuses it at the first fault. */
export class Reader {
  #rest: Buffer;

  constructor(token: Buffer) {
    this.#rest = token;
  }

  bytes(length: number): Buffer {
    if (length > this.#rest.length) throw malformed('it is cut short');
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }

  byte(): number {
    return this.bytes(1).readUint8();
  }

  /** A name, or undefined for an empty one. */
  optionalName(): string | undefined {
    const bytes = this.bytes(this.byte());
    if (bytes.length === 0) return undefined;
    const text = bytes.toString();
    if (isUtf8(bytes) && isName(text)) return text;
    throw malformed('a name in it is not printable text');
  }

  name(): string {
    const name = this.optionalName();
    if (name === undefined) throw malformed('a name in it is empty');
    return name;
  }

  rest(): Buffer {
    return this.bytes(this.#rest.length);
  }

  end(): void {
    if (this.#rest.length > 0) throw malformed('it is too long');
  }
}

/** The counterpart of `Reader.name` and `Reader.optionalName`. */
export function encodeName(name = ''): Buffer {
  const bytes = Buffer.from(name);
  return Buffer.concat([Uint8Array.of(bytes.length), bytes]);
}
