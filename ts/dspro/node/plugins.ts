import { checkText } from './arguments.js';

/** Splits data into chunks that are each usable by themselves. */
export type Fragmenter = (data: Buffer, count: number) => Uint8Array[] | Promise<Uint8Array[]>;

/** Makes the best that it can of the chunks that are here. */
export type Reassembler = (chunks: HeldChunks) => Uint8Array | Promise<Uint8Array>;

export interface HeldChunks {
  /** In order of their numbers, which run from 1. */
  readonly chunks: readonly { readonly number: number; readonly data: Buffer }[];
  readonly totalChunks: number;
  readonly hasMoreChunks: boolean;
}

/** Functions by MIME type, in any case. */
export class Plugins<T> {
  readonly #byType = new Map<string, T>();

  register(mimeType: string, plugin: T): void {
    if (typeof plugin !== 'function') throw new TypeError('plugin must be a function');
    this.#byType.set(checkText(mimeType, 'mimeType').toLowerCase(), plugin);
  }

  find(mimeType: unknown): T | undefined {
    return typeof mimeType === 'string' ? this.#byType.get(mimeType.toLowerCase()) : undefined;
  }
}
