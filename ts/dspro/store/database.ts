// Opening a database, and what its failures mean.

import { mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { failure, messageOf } from '../../mocket/errors.js';
import { MocketError } from '../../mocket/index.js';
import type { StorageConfig } from '../config/types.js';
import { loadDriver } from './driver.js';
import { APPLICATION_ID, MIGRATIONS } from './schema.js';

export type Database = Sqlite.Database;

/** Prepares each statement once. */
export type Sql = (source: string) => Sqlite.Statement<unknown[]>;

export async function openDatabase({ persistent, file }: StorageConfig): Promise<Database> {
  const Driver = await loadDriver();
  const path = persistent ? resolve(file) : ':memory:';
  let database: Database | undefined;
  try {
    if (persistent) mkdirSync(dirname(path), { recursive: true });
    database = new Driver(path, { timeout: 0 });
    // Two nodes on one file would hand out the same ids.
    database.pragma('locking_mode = EXCLUSIVE');
    const version = versionOf(database);
    database.pragma('journal_mode = WAL');
    // Peers forget what we acknowledge, so it has to outlast a power cut.
    database.pragma('synchronous = FULL');
    database.pragma('temp_store = MEMORY');
    migrate(database, version);
    return database;
  } catch (error) {
    database?.close();
    const isTaken = codeOf(error).startsWith('SQLITE_BUSY');
    const why = isTaken ? 'another node is using it' : messageOf(error);
    throw failure('store', `cannot open the store ${path}: ${why}`, { cause: error });
  }
}

function versionOf(database: Database): number {
  const isEmpty = database.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
  if (isEmpty) return 0;
  if (database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
    throw new Error("it is another program's database");
  }
  const version = database.pragma('user_version', { simple: true }) as number;
  if (version < 1 || version > MIGRATIONS.length) {
    throw new Error(`it has format ${version}, and this release reads 1 to ${MIGRATIONS.length}`);
  }
  return version;
}

function migrate(database: Database, version: number): void {
  database.transaction(() => {
    for (const step of MIGRATIONS.slice(version)) {
      if (typeof step === 'string') database.exec(step);
      else step(database);
    }
    database.pragma(`application_id = ${APPLICATION_ID}`);
    database.pragma(`user_version = ${MIGRATIONS.length}`);
  })();
}

export function statementsOf(database: Database): Sql {
  const statements = new Map<string, ReturnType<Sql>>();
  return (source) => {
    const statement = statements.get(source) ?? database.prepare(source);
    statements.set(source, statement);
    return statement;
  };
}

/** Runs a query for the keys after its last parameter again and again, until it finds no more. */
export function* keyPages(sql: Sql, source: string, ...values: unknown[]): Generator<number[]> {
  const after = (key: unknown): number[] =>
    sql(source)
      .pluck()
      .all(...values, key) as number[];
  for (let keys = after(0); keys.length > 0; keys = after(keys.at(-1))) yield keys;
}

/** A failed write, as the application should see it. */
export function writeFailure(error: unknown): unknown {
  const code = codeOf(error);
  if (error instanceof MocketError || !code.startsWith('SQLITE_')) return error;
  const message = `cannot write to the store: ${messageOf(error)}`;
  return failure(code === 'SQLITE_FULL' ? 'storeFull' : 'store', message, { cause: error });
}

function codeOf(error: unknown): string {
  return String((error as { code?: unknown }).code);
}
