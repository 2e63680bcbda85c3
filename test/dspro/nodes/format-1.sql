-- A store of format 1. It stands for files in the field, so it never changes.

PRAGMA application_id = 1146310770;
PRAGMA user_version = 1;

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

UPDATE settings SET value = 620 WHERE name = 'bytes';
INSERT INTO settings VALUES
  ('epoch', 1800000000000), ('startTime', 1800000000000), ('nodeId', 'a'), ('secret', zeroblob(32));
INSERT INTO sequences VALUES ('g', 4);
INSERT INTO messages VALUES
  (1, 'DSPro.g:a:1', 1800000000000, 'DSPro.g:a:0', 1, '', NULL, 1800000000000, NULL, 0, 0, 1, NULL,
    NULL, NULL, 0, 5, 0, 309, '{"dataName":"sent","latitude":1,"longitude":2}'),
  (2, 'DSPro.g:a:3', 1800000000000, 'DSPro.g:a:2', 1, '', NULL, 1800000000000, NULL, 0, 0, 1, NULL,
    NULL, NULL, 0, 105, 0, 311, '{"dataName":"unsent","latitude":1,"longitude":2}');
INSERT INTO places VALUES (1, 1, 1, 2, 2), (2, 1, 1, 2, 2);
INSERT INTO chunks VALUES (1, 1, CAST('some' AS BLOB)), (2, 1, CAST('more' AS BLOB));
INSERT INTO holdings VALUES (1, 'b', 1893456000000, 2);
