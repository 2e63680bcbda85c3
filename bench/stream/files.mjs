// A folder of small files through `mockets send`, over a relay shaped as the satellite link.

import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { percent, rate, table, time } from '../common/format.mjs';
import { ROOT } from '../common/prerequisites.mjs';
import { median } from '../common/statistics.mjs';
import { LINKS } from '../links/catalogue.mjs';

const COUNT = 10_000;
const SIZES = [1000, 4000];
const MOCKETS = join(ROOT, 'dist/cli/mockets.js');

/** @param {{ runs: number }} options */
export async function measureFiles({ runs }) {
  const rows = [['Each file', 'Time', 'Range', 'Goodput', 'Of the link']];
  for (const size of SIZES) {
    const times = [];
    for (let seed = 1; seed <= runs; seed++) times.push(await measure(size, seed));
    const goodput = (COUNT * size * 8000) / median(times);
    rows.push([
      `${size / 1000} kB`,
      time(median(times)),
      `${time(Math.min(...times))} to ${time(Math.max(...times))}`,
      rate(goodput),
      percent(goodput / LINKS.satellite.bitsPerSecond),
    ]);
  }
  return table(rows);
}

/**
 * @param {number} size
 * @param {number} seed
 * @returns {Promise<number>} milliseconds from the start of `send` to its exit
 */
async function measure(size, seed) {
  const { Relay } = await import('../../dist/sim/index.js');
  const cwd = mkdtempSync(join(tmpdir(), 'mockets-bench-'));
  /** @param {string[]} words */
  const start = (...words) =>
    spawn(process.execPath, [MOCKETS, ...words], { cwd, stdio: ['ignore', 'ignore', 'pipe'] });
  const names = Array.from({ length: COUNT }, (_, index) => `files/${index}.bin`);
  mkdirSync(join(cwd, 'files'));
  for (const name of names) writeFileSync(join(cwd, name), randomBytes(size));
  const receiver = start('receive', '127.0.0.1:0', '--dir', 'in');
  let relay;
  try {
    const [line] = await once(receiver.stderr, 'data');
    relay = new Relay(Number(/:(\d+) /.exec(line)?.[1]), { ...LINKS.satellite, seed });
    const startedAt = performance.now();
    const sender = start('send', 'files', `127.0.0.1:${relay.port}`);
    sender.stderr.pipe(process.stderr);
    const [status] = await once(sender, 'close');
    const elapsed = performance.now() - startedAt;
    /** @param {string} name */
    const isCopied = (name) =>
      readFileSync(join(cwd, name)).equals(readFileSync(join(cwd, 'in', name)));
    if (status !== 0 || !names.every(isCopied)) throw new Error('the files did not all arrive');
    return elapsed;
  } finally {
    relay?.close();
    receiver.kill();
    rmSync(cwd, { recursive: true });
  }
}
