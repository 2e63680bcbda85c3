// Settings files: IHMC's mockets.conf, which may hold this package's own options too.

import {
  badValue,
  byLine,
  ConfigError,
  type Entry,
  formatProblem,
  MOST_SUGGESTIONS,
  nearestName,
  type Problem,
  parseKeyValues,
  problemAt,
  readSettingsFile,
} from '../config/index.js';
import { checkFile } from './checks.js';
import { FOREIGN_OPTIONS, foreignOption } from './foreign-options.js';
import type { Kind } from './option-kinds.js';
import { hasCrossedRTOs, OPTIONS, type Settings } from './options.js';

/** The options that a file sets, ready for `Mocket` or `ServerMocket`. */
export interface LoadedOptions extends Partial<Settings> {
  /** What was ignored and why, each with its file, line and key. */
  warnings: string[];
}

const OWN_KEYS = Object.keys(OPTIONS) as (keyof Settings)[];
const ALL_KEYS = [...OWN_KEYS, ...FOREIGN_OPTIONS.keys()];
const BY_LOWER_CASE = new Map(OWN_KEYS.map((key) => [key.toLowerCase(), key]));

/** Reads a `mockets.conf`. Rejects with a `ConfigError` that lists every bad value. */
export async function loadMocketOptions(path: string | URL): Promise<LoadedOptions> {
  const file = checkFile('path', path);
  const { entries, overridden, malformed } = parseKeyValues(readSettingsFile(file), file);
  const reading = new Reading();
  for (const entry of entries.values()) reading.take(entry);

  const { options, errors, warnings } = reading;
  const longest = entries.get('maximumrto');
  if (longest && hasCrossedRTOs(options)) {
    errors.push(badValue(longest, `0, or at least the MinimumRTO of ${options.minimumRTO}`));
  }
  if (errors.length > 0) throw new ConfigError(byLine(errors));
  const skipped = malformed.map((line) => problemAt(line, `ignored: ${line.message}`));
  const all = byLine([...warnings, ...overridden, ...skipped]);
  return { ...options, warnings: all.map(formatProblem) };
}

class Reading {
  readonly options: Partial<Settings> = {};
  readonly errors: Problem[] = [];
  readonly warnings: Problem[] = [];

  take(entry: Entry): void {
    const own = BY_LOWER_CASE.get(entry.key.toLowerCase());
    const foreign = foreignOption(entry.key);
    if (!own && !foreign) {
      const nearest = this.warnings.length < MOST_SUGGESTIONS && nearestName(entry.key, ALL_KEYS);
      this.#warn(entry, `the key is unknown${nearest ? `; did you mean ${nearest}?` : ''}`);
    } else if (entry.value === '') {
      this.#warn(entry, 'it has no value');
    } else if (own) {
      Object.assign(this.options, { [own]: this.#valueOf(entry, OPTIONS[own][1]) });
    } else if (foreign) {
      const value = foreign.kind ? this.#valueOf(entry, foreign.kind) : entry.value;
      if (foreign.ignored) this.#warn(entry, foreign.ignored);
      if (foreign.refused && value) this.errors.push(problemAt(entry, foreign.refused));
    }
  }

  #valueOf(entry: Entry, kind: Kind<unknown>): unknown {
    try {
      return kind.check(entry.key, kind.parse(entry.value));
    } catch {
      const withoutValue = problemAt(entry, `expected ${kind.allowed}`);
      this.errors.push(kind.isSecret ? withoutValue : badValue(entry, kind.allowed));
      return undefined;
    }
  }

  #warn(entry: Entry, why: string): void {
    this.warnings.push(problemAt(entry, `ignored, because ${why}`));
  }
}
