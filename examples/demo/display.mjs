// Progress and results: redrawn in place on a terminal, and as occasional lines elsewhere.

/**
 * @typedef {import('./receiver.mjs').Report} Report
 * @typedef {import('./receiver.mjs').Spread} Spread
 */

const BAR_WIDTH = 24;
const PLAIN_INTERVAL = 2000;

/** @type {(share: number) => string} */
const percent = (share) => `${(share * 100).toFixed(1)}%`;
/** @type {(bytes: number) => string} */
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;
/** @type {(spread: Spread) => string} */
const percentiles = ({ count, p50, p99 }) =>
  count === 0 ? 'not yet known' : `p50 ${Math.round(p50)} ms, p99 ${Math.round(p99)} ms`;

export class Display {
  #fileLength;
  #isTerminal = process.stdout.isTTY && process.env.TERM !== 'dumb';
  /** @type {string[]} */
  #rows = [];
  #rowsDrawn = 0;
  #printedAt = performance.now();

  /**
   * @param {{ bitsPerSecond: number, delay: number, jitter: number, loss: number }} link
   * @param {number} fileLength
   */
  constructor({ bitsPerSecond, delay, jitter, loss }, fileLength) {
    this.#fileLength = fileLength;
    console.log('Two processes send a file, urgent messages and positions on one connection.');
    console.log(
      `The link: ${bitsPerSecond / 1e6} Mbit/s, with ${delay} ± ${jitter} ms of delay and ` +
        `${percent(loss)} loss each way.\n`,
    );
  }

  /**
   * @param {Report} report
   * @param {import('mockets').Statistics} statistics The sender's.
   * @param {import('mockets/sim').Traffic} traffic Towards the receiver.
   */
  update({ elapsed, fileBytes, urgent, positionAge }, statistics, traffic) {
    const share = fileBytes / this.#fileLength;
    const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const amount = `${megabytes(fileBytes)} of ${megabytes(this.#fileLength)}`;
    const rate = `${(elapsed && (fileBytes * 8) / elapsed / 1e3).toFixed(2)} Mbit/s`;
    const { sent, cancelled } = statistics.getOverallMessageStatistics();
    const lost = traffic.lost + traffic.overflowed;
    this.#rows = [
      `File       ${this.#isTerminal ? `${bar} ` : ''}${amount} at ${rate}`,
      `Urgent     delay ${percentiles(urgent)}; ${urgent.count} of ${sent.reliableUnsequenced} arrived`,
      `Positions  age ${percentiles(positionAge)}; ${sent.unreliableSequenced} made, ` +
        `${cancelled} replaced in the queue`,
      `Link       lost ${lost} of ${traffic.datagrams} datagrams (${percent(lost / traffic.datagrams)}); ` +
        `${statistics.getRetransmittedPacketCount()} retransmitted`,
    ];
    if (this.#isTerminal) {
      this.#redraw();
    } else if (performance.now() - this.#printedAt >= PLAIN_INTERVAL) {
      this.#printedAt = performance.now();
      console.log(`${percent(share).padStart(6)} of the file; urgent delay ${percentiles(urgent)}`);
    }
  }

  /**
   * Prints the verdict, and returns whether all is well.
   * @param {Report} report The last one.
   * @param {number} urgentSent
   */
  conclude({ checksums, urgent, elapsed }, urgentSent) {
    if (!this.#isTerminal) console.log(`\n${this.#rows.join('\n')}`);
    const faults = [];
    if (checksums === undefined) {
      faults.push('The file did not arrive in full.');
    } else if (checksums.sent !== checksums.received) {
      faults.push(`Checksum mismatch: sent ${checksums.sent}, received ${checksums.received}.`);
    }
    if (urgent.count !== urgentSent) {
      faults.push(`${urgentSent} urgent messages were sent, but ${urgent.count} arrived.`);
    }
    if (faults.length > 0) {
      console.error(`\n${faults.join('\n')}`);
      return false;
    }
    const seconds = (elapsed / 1e3).toFixed(1);
    console.log(
      `\nChecksum verified after ${seconds} s: SHA-256 ${checksums.received.slice(0, 16)}…`,
    );
    return true;
  }

  /** Rows are cut to the width, since one that wrapped would spoil the count. */
  #redraw() {
    const width = (process.stdout.columns || 80) - 1;
    const up = this.#rowsDrawn > 0 ? `\x1b[${this.#rowsDrawn}F` : '';
    process.stdout.write(up + this.#rows.map((row) => `${row.slice(0, width)}\x1b[K\n`).join(''));
    this.#rowsDrawn = this.#rows.length;
  }
}
