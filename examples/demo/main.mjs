// Sends a file, urgent messages and position updates together, through an emulated bad link, to a
// receiver in another process.

import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Command, InvalidArgumentError } from 'commander';
import { Mocket } from 'mockets';
import { Relay } from 'mockets/sim';
import { Display } from './display.mjs';
import { sendEverything } from './sender.mjs';

const LINK = { bitsPerSecond: 2_000_000, delay: 40, jitter: 5, loss: 0.05, queue: 200 };
/** About the share of the link's rate that is left for the file. */
const FILE_SHARE = 0.8;

/** @param {string} text */
function parseSeconds(text) {
  const seconds = Number(text);
  if (seconds >= 0.1 && seconds <= 600) return seconds;
  throw new InvalidArgumentError('It must be a number from 0.1 to 600.');
}

/**
 * Runs the transfer, and resolves with whether everything arrived intact.
 * @param {number} seconds
 * @param {AbortController} stop
 */
async function run(seconds, stop) {
  const { signal } = stop;
  const file = randomBytes(Math.round((LINK.bitsPerSecond / 8) * FILE_SHARE * seconds));
  const display = new Display(LINK, file.length);
  const mocket = new Mocket();
  const receiver = fork(new URL('receiver.mjs', import.meta.url));
  const receiverGone = once(receiver, 'close').then(([code, killedBy]) => {
    if (code !== 0) stop.abort(new Error(`the receiver ended with ${killedBy ?? `code ${code}`}`));
  });
  /** @type {Relay | undefined} */
  let relay;
  try {
    const [{ port }] = await once(receiver, 'message', { signal });
    const link = new Relay(port, LINK);
    relay = link;
    /** @type {import('./receiver.mjs').Report | undefined} */
    let report;
    receiver.on('message', (latest) => {
      report = latest;
      display.update(latest, mocket.getStatistics(), link.traffic().toServer);
    });
    await mocket.connect('127.0.0.1', link.port, { signal });
    const urgentSent = await sendEverything(mocket, file, signal);
    await mocket.close({ signal });
    await receiverGone;
    signal.throwIfAborted();
    return display.conclude(report, urgentSent);
  } finally {
    mocket.destroy();
    relay?.close();
    receiver.kill();
    await receiverGone;
  }
}

const { seconds } = new Command('demo')
  .description('Send a file, urgent messages and positions together through an emulated bad link.')
  .option('--seconds <number>', 'size the file to take about this long', parseSeconds, 9)
  .parse()
  .opts();

const stop = new AbortController();
for (const [name, exitCode] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
  process.once(name, () => {
    process.exitCode = exitCode;
    stop.abort(new Error('interrupted'));
  });
}
// A reader such as `head` may leave early.
process.stdout.on('error', (error) => stop.abort(error));

try {
  if (!(await run(seconds, stop))) process.exitCode = 1;
} catch (error) {
  console.error(`\nThe demo stopped: ${(stop.signal.reason ?? error).message}.`);
  process.exitCode ??= 1;
}
