// Progress and results: redrawn in place on a terminal, and as occasional lines elsewhere.

import type { Statistics } from '../../../mocket/index.js';
import type { Traffic } from '../../../sim/index.js';
import { formatBytes, formatPercent, formatRate, rateOf } from '../../../units.js';
import { bar, LiveRows } from '../screen.js';
import type { Report, Spread } from './receiver.js';

const BAR_WIDTH = 24;
const PLAIN_INTERVAL = 2000;

type Link = Record<'bitsPerSecond' | 'delay' | 'jitter' | 'loss', number>;

export class Display {
  readonly #fileLength: number;
  readonly #screen = new LiveRows(process.stdout);
  #rows: string[] = [];
  #printedAt = performance.now();

  constructor({ bitsPerSecond, delay, jitter, loss }: Link, fileLength: number) {
    this.#fileLength = fileLength;
    console.log('Two processes send a file, urgent messages and positions on one connection.');
    console.log(
      `The link: ${formatRate(bitsPerSecond)}, with ${delay} ± ${jitter} ms of delay and ` +
        `${formatPercent(loss)} loss each way.\n`,
    );
  }

  /** `statistics` are the sender's, and `traffic` is towards the receiver. */
  update(report: Report, statistics: Statistics, traffic: Traffic): void {
    const { elapsed, fileBytes, urgent, positionAge } = report;
    const { isTerminal } = this.#screen;
    const share = fileBytes / this.#fileLength;
    const amount = `${formatBytes(fileBytes)} of ${formatBytes(this.#fileLength)}`;
    const rate = formatRate(rateOf(fileBytes, elapsed / 1000));
    const { sent, cancelled } = statistics.getOverallMessageStatistics();
    const lost = traffic.lost + traffic.overflowed;
    this.#rows = [
      `File       ${isTerminal ? `${bar(share, BAR_WIDTH)} ` : ''}${amount} at ${rate}`,
      `Urgent     delay ${percentiles(urgent)}; ${urgent.count} of ${sent.reliableUnsequenced} arrived`,
      `Positions  age ${percentiles(positionAge)}; ${sent.unreliableSequenced} made, ` +
        `${cancelled} replaced in the queue`,
      `Link       lost ${lost} of ${traffic.datagrams} datagrams ` +
        `(${formatPercent(lost / traffic.datagrams)}); ` +
        `${statistics.getRetransmittedPacketCount()} retransmitted`,
    ];
    this.#screen.show(this.#rows);
    if (!isTerminal && performance.now() - this.#printedAt >= PLAIN_INTERVAL) {
      this.#printedAt = performance.now();
      const done = formatPercent(share).padStart(6);
      console.log(`${done} of the file; urgent delay ${percentiles(urgent)}`);
    }
  }

  conclude(seconds: number, sha256: string): void {
    if (!this.#screen.isTerminal) console.log(`\n${this.#rows.join('\n')}`);
    console.log(
      `\nChecksum verified after ${seconds.toFixed(1)} s: SHA-256 ${sha256.slice(0, 16)}…`,
    );
  }
}

function percentiles({ count, p50, p99 }: Spread): string {
  return count === 0 ? 'not yet known' : `p50 ${Math.round(p50)} ms, p99 ${Math.round(p99)} ms`;
}
