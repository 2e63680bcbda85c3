// Rows that are redrawn in place on a terminal, and the lines that scroll above them.

import type { WriteStream } from 'node:tty';
import { printable } from '../../config/index.js';
import { print, printJson } from '../output.js';
import { interruptibly } from '../run.js';
import type { ReportFlags } from './flags.js';

const ERASE_BELOW = '\x1b[J';
const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];
/** A shell's status for SIGPIPE, for which Windows has no number. */
const BROKEN_PIPE_STATUS = 141;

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

/** For a command whose output is all its purpose, and which has nothing to go on for without it. */
export function onOutputFailure(stop: () => void): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // Any other error has been reported. This one ends a filter quietly, as SIGPIPE would.
    if (error.code === 'EPIPE') process.exitCode = BROKEN_PIPE_STATUS;
    stop();
  });
}

/** As `interruptibly`, with a signal that also aborts when standard output fails. */
export function whileRead(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  return interruptibly(async (interruption) => {
    const stop = new AbortController();
    interruption.addEventListener('abort', () => stop.abort());
    onOutputFailure(() => stop.abort());
    await work(stop.signal).catch((error) => {
      if (!stop.signal.aborted) throw error;
    });
  });
}

export function bar(share: number, width: number): string {
  return '█'.repeat(Math.floor(share * width)).padEnd(width, '░');
}
