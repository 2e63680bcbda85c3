/** Where something stands in a file. Text that came from memory has no `file`. */
export interface Origin {
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  readonly key?: string | undefined;
}

/** One thing that is wrong with a file, or worth a warning. */
export interface Problem extends Origin {
  readonly message: string;
}

const MOST_PROBLEMS_SHOWN = 10;
const LONGEST_EXCERPT = 120;

/** A file that cannot be used. `file`, `line` and `key` are those of the first problem. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
  readonly code = 'ERR_MOCKET_CONFIG';
  readonly file: string | undefined;
  readonly line: number | undefined;
  readonly key: string | undefined;
  readonly problems: readonly Problem[];

  constructor(problems: Problem | readonly Problem[], options?: ErrorOptions) {
    const all = [problems].flat();
    const lines = all.slice(0, MOST_PROBLEMS_SHOWN).map(formatProblem);
    if (all.length > lines.length) lines.push(`and ${all.length - lines.length} more`);
    super(lines.join('\n'), options);
    this.problems = all;
    this.file = all[0]?.file;
    this.line = all[0]?.line;
    this.key = all[0]?.key;
  }
}

export function problemAt({ file, line, key }: Origin, message: string): Problem {
  return { file, line, key, message };
}

/** `allowed` completes "expected ...", as in "a number from 0 to 10". */
export function badValue(entry: Origin & { readonly value: string }, allowed: string): Problem {
  return problemAt(entry, `${quote(entry.value)} is not allowed; expected ${allowed}`);
}

export function byLine(problems: readonly Problem[]): Problem[] {
  return problems.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
}

/** `file:line: key: message`, without the pieces that are not known. */
export function formatProblem({ file, line, key, message }: Problem): string {
  const place = file && line ? `${file}:${line}` : line ? `line ${line}` : file;
  return [place, key && printable(excerpt(key)), message].filter(Boolean).join(': ');
}

/** Someone's text in quotes, short and safe enough for a message. */
export function quote(text: string): string {
  return `"${printable(excerpt(text))}"`;
}

/** Escapes control characters, which a terminal would obey. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function excerpt(text: string): string {
  return text.length > LONGEST_EXCERPT ? `${text.slice(0, LONGEST_EXCERPT)}...` : text;
}
