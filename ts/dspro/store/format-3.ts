// Fills in, for the rows of an older store, the columns and tables that format 3 has added.

import type Sqlite from 'better-sqlite3';
import { PIECE_BYTES, pieceCount } from '../message.js';
import { knownNumber } from '../metadata.js';
import { targetOf } from '../rank/address.js';
import { importanceOf, worthOf } from './worth.js';

/** What formats 1 and 2 added to a message's worth until somebody had had it. */
const UNSERVED = 100;

export function fillFormat3(database: Sqlite.Database): void {
  const read = (name: string, value: (metadata: Record<string, unknown>) => unknown): unknown =>
    database.function(name, (json) => value(JSON.parse(json as string)) ?? null);
  read('version_of', ({ sourceTimestamp }) => knownNumber(sourceTimestamp) ?? 0);
  read('importance_of', importanceOf);
  read('target_of', targetOf);
  database.function('worth_of', (importance, size, isUsed, awaitsAddressee) =>
    worthOf({
      importance: importance as number,
      size: size as number,
      isUsed: isUsed === 1,
      awaitsAddressee: awaitsAddressee === 1,
    }),
  );
  // Those formats did not record who has a message's data, so peers are asked when they next link.
  database.exec(`
    UPDATE holdings SET is_whole = 1 WHERE message IN (SELECT key FROM messages WHERE chunk_total = 0);
    UPDATE messages SET created_at = received_at, version = version_of(json),
      importance = importance_of(json), is_used = worth < ${UNSERVED}, target = target_of(json);
    UPDATE messages SET addressee = target WHERE target IS NOT NULL AND is_used
      AND EXISTS (SELECT 1 FROM holdings WHERE message = key AND peer = target AND state > 1);
    UPDATE messages SET worth = worth_of(importance, size, is_used, target IS NOT NULL AND addressee IS NULL)
      WHERE standing = 0;
    UPDATE chunks SET length = length(data);
  `);
  splitLongChunks(database);
}

function splitLongChunks(database: Sqlite.Database): void {
  const long = database.prepare(`SELECT message, number FROM chunks WHERE length > ${PIECE_BYTES}`);
  const select = database.prepare('SELECT data FROM chunks WHERE message = ? AND number = ?');
  const empty = database.prepare("UPDATE chunks SET data = x'' WHERE message = ? AND number = ?");
  const insert = database.prepare('INSERT INTO pieces VALUES (?, ?, ?, ?)');
  for (const chunk of long.raw().all()) {
    const data = select.pluck().get(chunk) as Buffer;
    empty.run(chunk);
    for (let index = 0; index < pieceCount(data.length); index++) {
      insert.run(chunk, index, data.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES));
    }
  }
}
