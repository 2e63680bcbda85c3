// Sends a file, urgent messages and position updates together, through an emulated bad link, to a
// receiver in another process.

import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Command } from 'commander';
import { Mocket, type MocketOptions } from '../../../mocket/index.js';
import { Relay } from '../../../sim/index.js';
import { rateOf } from '../../../units.js';
import { CommandError } from '../../errors.js';
import { numberFrom } from '../../numbers.js';
import { printJson } from '../../output.js';
import { withExamples } from '../examples.js';
import { type ConnectionFlags, optionsFrom, type ReportFlags, withConfigFlag } from '../flags.js';
import { whileRead } from '../screen.js';
import { Display } from './display.js';
import type { Report } from './receiver.js';
import { sendEverything } from './sender.js';

const LINK = { bitsPerSecond: 2_000_000, delay: 40, jitter: 5, loss: 0.05, queue: 200 };
/** About the share of the link's rate that is left for the file. */
const FILE_SHARE = 0.8;

type DemoFlags = ConnectionFlags & ReportFlags & { readonly seconds: number };

export function demoCommand(): Command {
  const command = new Command('demo')
    .summary('see it work on an emulated bad link')
    .description(
      'Send a file, urgent messages and positions together through an emulated bad link.',
    )
    .option('-s, --seconds <number>', 'size the file to take this long', numberFrom(0.1, 600), 9)
    .option('--json', 'print only the final figures, as JSON')
    .action((flags: DemoFlags) => whileRead((signal) => demonstrate(flags, signal)));
  return withExamples(withConfigFlag(command), ['mockets demo --seconds 20']);
}

async function demonstrate(flags: DemoFlags, signal: AbortSignal): Promise<void> {
  const options = await optionsFrom(flags);
  const file = randomBytes(Math.round((LINK.bitsPerSecond / 8) * FILE_SHARE * flags.seconds));
  const display = flags.json ? undefined : new Display(LINK, file.length);
  const { report, urgentSent } = await transfer(file, options, display, signal);
  if (report?.checksums === undefined) throw new CommandError('the file did not arrive in full');
  const { checksums, elapsed, urgent, positionAge } = report;
  if (checksums.sent !== checksums.received) {
    throw new CommandError(`the checksum sent was ${checksums.sent}, not ${checksums.received}`);
  }
  if (urgent.count !== urgentSent) {
    throw new CommandError(`${urgentSent} urgent messages were sent, but ${urgent.count} arrived`);
  }
  const [seconds, sha256] = [elapsed / 1000, checksums.received];
  const bitsPerSecond = rateOf(file.length, seconds);
  const figures = { size: file.length, sha256, seconds, bitsPerSecond, urgent, positionAge };
  if (display) display.conclude(seconds, sha256);
  else printJson({ link: LINK, ...figures }, 0);
}

/** Resolves with the receiver's last report. */
async function transfer(
  file: Buffer,
  options: MocketOptions,
  display: Display | undefined,
  interruption: AbortSignal,
): Promise<{ report: Report | undefined; urgentSent: number }> {
  const crash = new AbortController();
  const signal = AbortSignal.any([interruption, crash.signal]);
  const mocket = new Mocket(options);
  const receiver = fork(new URL('receiver.js', import.meta.url), { serialization: 'advanced' });
  const receiverGone = once(receiver, 'close').then(([code, killedBy]) => {
    if (code === 0) return;
    crash.abort(new CommandError(`the receiver ended with ${killedBy ?? `code ${code}`}`));
  });
  let relay: Relay | undefined;
  let report: Report | undefined;
  try {
    receiver.send(options);
    const [{ port }] = await once(receiver, 'message', { signal });
    const link = new Relay(port, LINK);
    relay = link;
    receiver.on('message', (latest: Report) => {
      report = latest;
      display?.update(latest, mocket.getStatistics(), link.traffic().toServer);
    });
    await mocket.connect('127.0.0.1', link.port, { signal });
    const urgentSent = await sendEverything(mocket, file, signal);
    await mocket.close({ signal });
    await receiverGone;
    signal.throwIfAborted();
    return { report, urgentSent };
  } catch (error) {
    throw signal.reason ?? error;
  } finally {
    receiver.removeAllListeners('message').kill();
    mocket.destroy();
    relay?.close();
    await receiverGone;
  }
}
