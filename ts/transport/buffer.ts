import { constants } from 'node:buffer';
import { checkInteger, isBytes, wrongType } from '../mocket/checks.js';

/** Bytes with a position. Sending and receiving work on what lies beyond it, and advance it. */
export class TransportBuffer {
  readonly data: Buffer;
  #position = 0;

  /** Makes a zeroed buffer of that length, or one that shares the memory of those bytes. */
  constructor(lengthOrBytes: number | Uint8Array | string) {
    if (typeof lengthOrBytes === 'number') {
      this.data = Buffer.alloc(checkInteger('length', lengthOrBytes, 0, constants.MAX_LENGTH));
    } else if (typeof lengthOrBytes === 'string') {
      this.data = Buffer.from(lengthOrBytes);
    } else if (isBytes(lengthOrBytes)) {
      this.data = Buffer.from(lengthOrBytes.buffer, lengthOrBytes.byteOffset, lengthOrBytes.length);
    } else {
      throw wrongType('lengthOrBytes', 'a length, a Uint8Array or a string', lengthOrBytes);
    }
  }

  get length(): number {
    return this.data.length;
  }

  get position(): number {
    return this.#position;
  }

  set position(position: number) {
    this.#position = checkInteger('position', position, 0, this.length);
  }

  get remaining(): number {
    return this.length - this.#position;
  }

  /** Whether it has been filled by receiving, or wholly sent. */
  isFull(): boolean {
    return this.remaining === 0;
  }
}
