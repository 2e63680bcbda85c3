import {
  type Chunk,
  type Message,
  PIECE_BYTES,
  type Piece,
  type PieceRange,
  pieceCount,
} from '../message.js';
import type { ChunkRow, StoreCache } from './cache.js';
import { keyPages, type Sql } from './database.js';

/** What adding data came to. */
export interface Growth {
  readonly bytes: number;
  /** Whether it made a chunk whole. */
  readonly hasNewChunk: boolean;
}

const NOTHING: Growth = { bytes: 0, hasNewChunk: false };

/** Messages' data. A long chunk lies in pieces, so that it can come and go a piece at a time. */
export class Chunks {
  readonly #sql: Sql;
  readonly #cache: StoreCache;

  constructor(sql: Sql, cache: StoreCache) {
    this.#sql = sql;
    this.#cache = cache;
  }

  /** Of those that are whole. */
  numbers(key: number): number[] {
    return this.#rows(key)
      .filter(({ missing }) => missing === 0)
      .map(({ number }) => number);
  }

  /** The first whole chunk that is not among these. */
  firstBeyond(key: number, held: readonly number[] = []): number | undefined {
    return this.numbers(key).find((number) => !held.includes(number));
  }

  /** Whether a message has all that a node fetches unasked: a chunk, if it has data. */
  isWhole({ key, dataId }: Message): boolean {
    return dataId === undefined || this.numbers(key).length > 0;
  }

  lengthOf(key: number, number: number): number {
    return this.#rows(key).find((row) => row.number === number)?.length ?? 0;
  }

  /** Undefined unless it is here, and whole. */
  read(key: number, number: number): Buffer | undefined {
    const statement = this.#sql(
      'SELECT data, length FROM chunks WHERE message = ? AND number = ? AND missing = 0',
    );
    const [data, length = 0] = (statement.raw().get(key, number) ?? []) as [Buffer?, number?];
    return length <= PIECE_BYTES ? data : this.readPieces(key, number, [0, pieceCount(length)]);
  }

  readPieces(key: number, number: number, [start, end]: PieceRange): Buffer {
    const statement = this.#sql(`
      SELECT data FROM pieces WHERE message = ? AND number = ? AND position >= ? AND position < ?
      ORDER BY position`);
    const pieces = statement.pluck().all(key, number, start, end) as Buffer[];
    return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
  }

  /** A chunk that has been begun, and its missing pieces. The last range stands for any beyond the limit. */
  unfinished(key: number, maxRanges: number): [number: number, missing: PieceRange[]] | undefined {
    const { number, length = 0 } = this.#rows(key).find(({ missing }) => missing > 0) ?? {};
    if (number === undefined) return undefined;
    const held = this.#sql(
      'SELECT position FROM pieces WHERE message = ? AND number = ? ORDER BY position',
    );
    const missing: PieceRange[] = [];
    let start = 0;
    for (const end of [...(held.pluck().all(key, number) as number[]), pieceCount(length)]) {
      if (start < end)
        missing.push([missing.length < maxRanges ? start : (missing.pop() as PieceRange)[0], end]);
      start = end + 1;
    }
    return [number, missing];
  }

  /** The messages whose data has yet to come, a page at a time. */
  lacking(): Generator<number[]> {
    const source = `
      SELECT key FROM messages INDEXED BY messages_lacking_data
      WHERE lacks_data AND key > ? ORDER BY key LIMIT 64`;
    return keyPages(this.#sql, source);
  }

  /** For `MessageWriter`, which keeps count of the bytes. */
  add(key: number, content: Chunk | Piece): Growth {
    const { number, data } = content;
    const [index, chunkLength] =
      'index' in content ? [content.index, content.chunkLength] : [0, data.length];
    if (chunkLength <= PIECE_BYTES) {
      const statement = this.#sql('INSERT OR IGNORE INTO chunks VALUES (?, ?, ?, ?, 0)');
      const isNew = statement.run(key, number, data, data.length).changes > 0;
      if (!isNew) return NOTHING;
      if (this.#cache.chunks.get(key)?.length === 0)
        this.#cache.chunks.set(key, [{ number, length: data.length, missing: 0 }]);
      else this.#cache.chunks.delete(key);
      return { bytes: data.length, hasNewChunk: true };
    }
    this.#begin(key, number, chunkLength);
    let [bytes, count] = [0, 0];
    for (let i = 0; i < pieceCount(data.length); i++) {
      const piece = data.subarray(i * PIECE_BYTES, (i + 1) * PIECE_BYTES);
      if (!this.#insertPiece(key, number, index + i, piece)) continue;
      bytes += piece.length;
      count++;
    }
    return { bytes, hasNewChunk: count > 0 && this.#countDown(key, number, count) };
  }

  #rows(key: number): readonly ChunkRow[] {
    const known = this.#cache.chunks.get(key);
    if (known) return known;
    const statement = this.#sql(
      'SELECT number, length, missing FROM chunks WHERE message = ? ORDER BY number',
    );
    const rows = statement.all(key) as ChunkRow[];
    this.#cache.chunks.set(key, rows);
    return rows;
  }

  #begin(key: number, number: number, length: number): void {
    const statement = this.#sql("INSERT OR IGNORE INTO chunks VALUES (?, ?, x'', ?, ?)");
    if (statement.run(key, number, length, pieceCount(length)).changes > 0)
      this.#cache.chunks.delete(key);
    if (this.lengthOf(key, number) !== length) {
      throw new RangeError(`a chunk of ${length} bytes has come for one of another length`);
    }
  }

  #insertPiece(key: number, number: number, index: number, data: Uint8Array): boolean {
    const statement = this.#sql('INSERT OR IGNORE INTO pieces VALUES (?, ?, ?, ?)');
    return statement.run(key, number, index, data).changes > 0;
  }

  /** Returns whether the chunk is now whole. */
  #countDown(key: number, number: number, count: number): boolean {
    const statement = this.#sql(
      'UPDATE chunks SET missing = missing - ? WHERE message = ? AND number = ? RETURNING missing',
    );
    this.#cache.chunks.delete(key);
    return statement.pluck().get(count, key, number) === 0;
  }
}
