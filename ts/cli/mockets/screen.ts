// Rows that are redrawn in place on a terminal, and the lines that scroll above them.

import type { WriteStream } from 'node:tty';
import { printable } from '../../config/index.js';
import { print, printJson } from '../output.js';
import type { ReportFlags } from './flags.js';

const ERASE_BELOW = '\x1b[J';
const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];

export class LiveRows {
  readonly isTerminal: boolean;
  readonly #output: WriteStream;
  #rows: readonly string[] = [];

  constructor(output: WriteStream) {
    this.#output = output;
    this.isTerminal = output.isTTY === true && process.env.TERM !== 'dumb';
  }

  get width(): number {
    return this.#output.columns || 80;
  }

  /** Replaces the rows. It does nothing unless on a terminal. */
  show(rows: readonly string[]): void {
    if (!this.isTerminal || rows.length + this.#rows.length === 0) return;
    // A row that wrapped or scrolled away could not be erased.
    const shown = rows.slice(0, (this.#output.rows || 24) - 1);
    const up = this.#rows.length > 0 ? `\x1b[${this.#rows.length}F` : '';
    const text = shown.map((row) => `${printable(row)}\n`).join('');
    this.#output.write(up + ERASE_BELOW + WRAP_OFF + text + WRAP_ON);
    this.#rows = shown;
  }

  /** Takes the rows away while something else is printed. */
  around(printing: () => void): void {
    const rows = this.#rows;
    this.show([]);
    printing();
    this.show(rows);
  }
}

/** Where progress is shown. */
export const status = new LiveRows(process.stderr);

/** Tells what is happening, on standard error. */
export function log(line: string): void {
  status.around(() => console.error(printable(line)));
}

/** Gives a result on standard output, as a line of words or of JSON. */
export function report({ json }: ReportFlags, figures: object, line: string): void {
  status.around(() => (json ? printJson(figures, 0) : print([line])));
}

export function bar(share: number, width: number): string {
  return '█'.repeat(Math.floor(share * width)).padEnd(width, '░');
}
