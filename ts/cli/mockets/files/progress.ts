// A bar for each file on its way, and the line that says how it went.

import { formatBytes, formatDuration, formatRate, rateOf } from '../../../units.js';
import type { ReportFlags } from '../flags.js';
import { bar, log, report, status } from '../screen.js';
import type { Offer } from './protocol.js';

const REDRAW_INTERVAL = 100;
/** The rate shown is that of the last so many redraws. */
const RATE_SAMPLES = 50;
const NAME_WIDTH = 18;
const MAX_ROWS = 8;

const shown = new Set<Progress>();
let timer: NodeJS.Timeout | undefined;

export class Progress {
  readonly #name: string;
  #size: number;
  #startedAt = performance.now();
  /** Undefined until the two ends have agreed where to start. */
  #offset: number | undefined;
  #moved = 0;
  #samples: { at: number; moved: number }[] = [];

  constructor({ name, size }: Pick<Offer, 'name' | 'size'>) {
    this.#name = name;
    this.#size = size;
  }

  static #redraw(): void {
    const rows: string[] = [];
    for (const progress of shown) if (rows.push(progress.#row()) === MAX_ROWS) break;
    status.show(rows);
    if (shown.size > 0) return;
    clearInterval(timer);
    timer = undefined;
  }

  /** A file that is only waiting for its turn has no bar. */
  show(): void {
    if (!status.isTerminal) return;
    shown.add(this);
    timer ??= setInterval(() => Progress.#redraw(), REDRAW_INTERVAL).unref();
  }

  start(offset: number, size: number): void {
    this.#offset = offset;
    this.#size = size;
    this.#startedAt = performance.now();
    this.show();
    if (offset > 0) log(`Resuming ${this.#name} after ${formatBytes(offset)}`);
  }

  advance(bytes: number): void {
    this.#moved += bytes;
  }

  remove(): void {
    if (shown.delete(this)) Progress.#redraw();
  }

  /** `what` is how the line begins, such as "Sent". */
  conclude(flags: ReportFlags, what: string, sha256: string): void {
    this.remove();
    const [name, size, transferred] = [this.#name, this.#size, this.#moved];
    const resumedAt = size - transferred;
    const seconds = Math.round(performance.now() - this.#startedAt) / 1000;
    const bitsPerSecond = rateOf(transferred, seconds);
    const figures = { name, size, sha256, resumedAt, transferred, seconds, bitsPerSecond };
    const amount = `${formatBytes(transferred)} in ${formatDuration(seconds)}`;
    const line = `${what} and verified ${name}: ${amount}, ${formatRate(bitsPerSecond)}`;
    report(flags, figures, this.#offset === undefined ? `${name} is already there` : line);
  }

  #row(): string {
    const letters = [...this.#name];
    const name =
      letters.length > NAME_WIDTH ? `${letters.slice(0, NAME_WIDTH - 1).join('')}…` : this.#name;
    if (this.#offset === undefined) return `${name}  checking what the receiver has`;
    const remaining = this.#size - this.#offset - this.#moved;
    const share = 1 - remaining / (this.#size || 1);
    const rate = this.#recentRate();
    const figures = [
      `${Math.floor(share * 100)}% of ${formatBytes(this.#size)}`.padStart(15),
      formatRate(rate).padStart(11),
      (rate > 0 ? `${formatDuration((remaining * 8) / rate)} left` : '').padStart(11),
    ].join('  ');
    const width = Math.min(status.width - name.length - figures.length - 4, 40);
    return `${name}  ${bar(share, Math.max(width, 0))} ${figures}`;
  }

  #recentRate(): number {
    const latest = { at: performance.now(), moved: this.#moved };
    const [oldest = latest] = this.#samples;
    this.#samples = [...this.#samples.slice(1 - RATE_SAMPLES), latest];
    return rateOf(latest.moved - oldest.moved, (latest.at - oldest.at) / 1000);
  }
}
