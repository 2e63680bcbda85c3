import type Sqlite from 'better-sqlite3';
import { fillFormat3 } from './format-3.js';

/** "DSPr", in the file's header. */
export const APPLICATION_ID = 0x44535072;

/** Step N brings a database from version N to the next. Steps are only ever added. */
export const MIGRATIONS: readonly (string | ((database: Sqlite.Database) => void))[] = [
  `
  CREATE TABLE settings (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
  INSERT INTO settings VALUES ('bytes', 0);

  CREATE TABLE sequences (name TEXT PRIMARY KEY, next INTEGER NOT NULL) WITHOUT ROWID;

  CREATE TABLE messages (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    epoch INTEGER NOT NULL,
    refers_to TEXT,
    chunk_total INTEGER NOT NULL,
    pedigree TEXT NOT NULL,
    expires_at INTEGER,
    received_at INTEGER NOT NULL,
    supplier TEXT,
    standing INTEGER NOT NULL,
    is_update INTEGER NOT NULL,
    is_delivered INTEGER NOT NULL,
    usage INTEGER,
    object_id TEXT,
    object TEXT,
    scope INTEGER NOT NULL,
    worth REAL NOT NULL,
    lacks_data INTEGER NOT NULL,
    size INTEGER NOT NULL,
    json TEXT NOT NULL
  );
  CREATE INDEX messages_by_data ON messages (refers_to) WHERE chunk_total > 0;
  CREATE INDEX messages_by_object ON messages (object_id, object)
    WHERE object_id IS NOT NULL AND standing < 2;
  CREATE INDEX messages_by_expiry ON messages (expires_at) WHERE expires_at IS NOT NULL;
  CREATE INDEX messages_by_scope ON messages (scope) WHERE scope > 0;
  CREATE INDEX messages_by_worth ON messages (worth);
  CREATE INDEX messages_lacking_data ON messages (key) WHERE lacks_data;

  CREATE VIRTUAL TABLE places USING rtree (key, south, north, west, east);

  CREATE TABLE chunks (
    message INTEGER NOT NULL REFERENCES messages ON DELETE CASCADE,
    number INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (message, number)
  );

  CREATE TABLE holdings (
    message INTEGER NOT NULL REFERENCES messages ON DELETE CASCADE,
    peer TEXT NOT NULL,
    epoch INTEGER NOT NULL,
    state INTEGER NOT NULL,
    PRIMARY KEY (message, peer)
  ) WITHOUT ROWID;

  CREATE TABLE gone (
    key INTEGER PRIMARY KEY,
    id TEXT NOT NULL,
    epoch INTEGER NOT NULL,
    is_delivered INTEGER NOT NULL,
    UNIQUE (id, epoch)
  );
  `,
  `
  CREATE TABLE learning (key INTEGER PRIMARY KEY CHECK (key = 1), json TEXT NOT NULL);
  `,
  (database) => {
    database.exec(`
      ALTER TABLE messages ADD COLUMN created_at INTEGER NOT NULL DEFAULT 0;
      ALTER TABLE messages ADD COLUMN version REAL NOT NULL DEFAULT 0;
      ALTER TABLE messages ADD COLUMN is_cancellation INTEGER NOT NULL DEFAULT 0;
      ALTER TABLE messages ADD COLUMN importance REAL NOT NULL DEFAULT 0;
      ALTER TABLE messages ADD COLUMN is_used INTEGER NOT NULL DEFAULT 0;
      ALTER TABLE messages ADD COLUMN target TEXT;
      ALTER TABLE messages ADD COLUMN addressee TEXT;
      ALTER TABLE messages ADD COLUMN claim_with TEXT;
      CREATE INDEX messages_by_subject ON messages (object) WHERE object IS NOT NULL AND standing < 2;
      CREATE INDEX messages_by_target ON messages (target) WHERE target IS NOT NULL AND standing = 0;
      CREATE INDEX messages_awaiting_addressee ON messages (key)
        WHERE target IS NOT NULL AND addressee IS NULL AND standing = 0;
      CREATE INDEX messages_unclaimed ON messages (claim_with) WHERE claim_with IS NOT NULL;

      ALTER TABLE chunks ADD COLUMN length INTEGER NOT NULL DEFAULT 0;
      ALTER TABLE chunks ADD COLUMN missing INTEGER NOT NULL DEFAULT 0;
      CREATE TABLE pieces (
        message INTEGER NOT NULL,
        number INTEGER NOT NULL,
        position INTEGER NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (message, number, position),
        FOREIGN KEY (message, number) REFERENCES chunks ON DELETE CASCADE
      );

      ALTER TABLE holdings ADD COLUMN is_whole INTEGER NOT NULL DEFAULT 0;
      CREATE INDEX holdings_in_doubt ON holdings (peer) WHERE NOT is_whole AND state < 3;

      ALTER TABLE gone ADD COLUMN is_whole INTEGER NOT NULL DEFAULT 0;
      ALTER TABLE gone ADD COLUMN object TEXT;
      ALTER TABLE gone ADD COLUMN version REAL;
      CREATE INDEX gone_by_object ON gone (object, version) WHERE object IS NOT NULL;

      CREATE TABLE recipients (
        key INTEGER PRIMARY KEY,
        subject TEXT NOT NULL,
        peer TEXT NOT NULL,
        owed INTEGER REFERENCES messages ON DELETE SET NULL,
        since INTEGER,
        UNIQUE (subject, peer)
      );
      CREATE INDEX recipients_by_owed ON recipients (owed) WHERE owed IS NOT NULL;
      CREATE INDEX recipients_by_peer ON recipients (peer, owed) WHERE owed IS NOT NULL;

      CREATE TABLE contexts (
        node TEXT NOT NULL,
        part TEXT NOT NULL,
        json TEXT NOT NULL,
        PRIMARY KEY (node, part)
      );
    `);
    fillFormat3(database);
  },
];
