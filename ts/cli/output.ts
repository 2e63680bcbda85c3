import { printable } from '../config/index.js';

/** Prints lines that may hold other people's text. */
export function print(lines: readonly string[]): void {
  console.log(lines.map(printable).join('\n'));
}

/** With an `indent` of 0 it takes one line. */
export function printJson(value: unknown, indent = 2): void {
  print(
    JSON.stringify(value, null, indent)
      .replace(/[\x7f-\x9f]/g, escapeForJson)
      .split('\n'),
  );
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`warning: ${printable(warning)}`);
}

/** Pads rows of cells into columns. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const width = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(width(column)))
      .join('  ')
      .trimEnd(),
  );
}

function escapeForJson(character: string): string {
  return `\\u00${character.charCodeAt(0).toString(16)}`;
}
