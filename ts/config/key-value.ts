import { type Origin, type Problem, problemAt, quote } from './errors.js';
import { decodeText, type TextSource } from './text.js';

/** One `key=value` line, trimmed. */
export interface Entry extends Origin {
  readonly line: number;
  readonly key: string;
  /** The value, up to the first `#` that follows a blank. */
  readonly value: string;
  /** The value as free text: only a `#` between blanks starts a comment, so `Squad #2` is whole. */
  readonly text: string;
}

export interface KeyValueFile {
  /** The last entry for each key, under the key in lower case, in the order of the lines. */
  readonly entries: ReadonlyMap<string, Entry>;
  /** Entries that a later line replaced with another value. */
  readonly overridden: readonly Problem[];
  /** Lines that are neither entry, comment nor blank. The caller decides how bad that is. */
  readonly malformed: readonly Problem[];
}

/** Reads `key=value` lines. There are no escapes, quotes or continuation lines. */
export function parseKeyValues(source: TextSource, file?: string): KeyValueFile {
  const entries = new Map<string, Entry>();
  const overridden: Problem[] = [];
  const malformed: Problem[] = [];

  for (const [index, padded] of decodeText(source, { file }).split('\n').entries()) {
    const content = padded.trim();
    const line = index + 1;
    if (content === '' || /^[#;!]/.test(content)) continue;

    const equals = content.indexOf('=');
    if (equals < 1) {
      malformed.push({ file, line, message: `expected key=value, but found ${quote(content)}` });
      continue;
    }
    const key = content.slice(0, equals).trim();
    const rest = content.slice(equals + 1);
    const text = before(/\s#(\s|$)/, rest);
    const earlier = entries.get(key.toLowerCase());
    if (earlier?.text && earlier.text !== text) {
      overridden.push(problemAt(earlier, `ignored, because line ${line} sets it again`));
    }
    entries.delete(key.toLowerCase());
    entries.set(key.toLowerCase(), { file, line, key, value: before(/\s#/, rest), text });
  }
  return { entries, overridden, malformed };
}

function before(comment: RegExp, text: string): string {
  const start = text.search(comment);
  return (start < 0 ? text : text.slice(0, start)).trim();
}
