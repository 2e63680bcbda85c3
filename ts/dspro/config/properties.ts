import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import {
  badValue,
  ConfigError,
  type Entry,
  type Origin,
  type Problem,
  parseKeyValues,
  problemAt,
  type TextSource,
} from '../../config/index.js';
import type { Spellings } from './keys.js';
import type { Syntax } from './syntax.js';

/** A properties file on its way to a `Config`: what has been taken from it, and what is wrong. */
export class Properties {
  readonly file: string | undefined;
  readonly errors: Problem[];
  readonly warnings: Problem[];
  /** The settings so far, for the schema to judge. */
  readonly input: Record<string, unknown> = {};
  readonly #unread: Map<string, Entry>;
  readonly #origins = new Map<string, Entry>();

  constructor(source: TextSource, file: string | undefined) {
    const { entries, overridden, malformed } = parseKeyValues(source, file);
    this.file = file;
    this.errors = [...malformed];
    this.warnings = [...overridden];
    this.#unread = new Map(entries);
  }

  get unread(): Entry[] {
    return [...this.#unread.values()];
  }

  /** The entry under the earliest of these spellings that has a value. Empty means unset. */
  take(spellings: Spellings): Entry | undefined {
    const [winner, ...others] = spellings.flatMap((key) => {
      const entry = this.#unread.get(key.toLowerCase());
      this.#unread.delete(key.toLowerCase());
      return entry?.text ? [entry] : [];
    });
    for (const other of others.filter(({ text }) => text !== winner?.text)) {
      this.warn(other, `ignored, because ${winner?.key} on line ${winner?.line} sets it too`);
    }
    if (winner && isQuoted(winner.text)) this.warn(winner, 'the quotes are part of the value');
    return winner;
  }

  /** Reads an entry, if there is one, into the member at `path`. */
  read(entry: Entry | undefined, syntax: Syntax, path: string): void {
    if (entry === undefined) return;
    const value = syntax.read(entry);
    if (value === undefined) this.errors.push(badValue(entry, syntax.allowed ?? 'another value'));
    else this.set(path, value, entry);
  }

  set(path: string, value: unknown, origin?: Entry): void {
    const names = path.split('.');
    const last = names.pop() as string;
    let section = this.input;
    for (const name of names) {
      section[name] ??= {};
      section = section[name] as Record<string, unknown>;
    }
    section[last] = value;
    if (origin) this.#origins.set(path, origin);
  }

  /** The entry that set a member, or the list or table that the member is in. */
  originOf(path: string): Entry | undefined {
    const parent = path.slice(0, Math.max(0, path.lastIndexOf('.')));
    return this.#origins.get(path) ?? (parent ? this.originOf(parent) : undefined);
  }

  /** Beside the file, then in the working directory; beside the file if it is in neither. */
  resolvePath(path: string): string {
    const beside = resolve(dirname(this.file ?? '.'), path);
    return existsSync(beside) || !existsSync(path) ? beside : resolve(path);
  }

  warn(origin: Origin | undefined, message: string): void {
    this.warnings.push(problemAt(origin ?? { file: this.file }, message));
  }

  fail(origin: Origin | undefined, message: string): void {
    this.errors.push(problemAt(origin ?? { file: this.file }, message));
  }

  /** Keeps the complaints of another file that this one names. */
  attempt<T>(readOther: () => T): T | undefined {
    try {
      return readOther();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      this.errors.push(...error.problems);
      return undefined;
    }
  }
}

export function isQuoted(text: string): boolean {
  return /^(["']).*\1$/.test(text);
}
