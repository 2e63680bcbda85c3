import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Command } from 'commander';
import { formatBytes, formatPercent, formatRate } from '../../../units.js';
import { CommandError } from '../../errors.js';
import { numberFrom, wholeNumber } from '../../numbers.js';
import { print, printJson, table } from '../../output.js';
import { interruptibly } from '../../run.js';
import { writeControlFile } from '../control-file.js';
import { type DashboardFlags, dashboardLine, serveControl, withTileFlags } from '../dashboard.js';
import { Network, RADIO, TRUNK } from './network.js';
import { Player } from './play.js';
import { NEED, type Score } from './score.js';
import { LENGTH, writeReports } from './story.js';

interface DemoFlags extends DashboardFlags {
  readonly speed: number;
  readonly pause?: boolean;
  readonly json?: boolean;
}

export function demoCommand(): Command {
  const command = new Command('demo')
    .description('watch a search and rescue over emulated bad links, on the dashboard')
    .option(
      '--speed <factor>',
      `run the ${LENGTH} s story and its links faster`,
      numberFrom(0.1, 30),
      1,
    )
    .option('--pause', 'wait for Enter before the story, and after it')
    .option('--control-port <port>', 'of the dashboard on loopback', wholeNumber(65_535), 0)
    .option('--json', 'print lines of JSON');
  return withTileFlags(command).action((flags: DemoFlags) =>
    interruptibly((signal) => demonstrate(flags, signal)),
  );
}

async function demonstrate(flags: DemoFlags, signal: AbortSignal): Promise<void> {
  const { speed } = flags;
  const log = (event: string, details: object, ...lines: string[]): void =>
    flags.json ? printJson({ event, ...details }, 0) : print(lines);
  const pause = async (purpose: string): Promise<void> => {
    if (!flags.pause) return;
    log('pause', {}, `Press Enter to ${purpose}.`);
    await enter(signal);
  };
  const [shown, baseline] = [new Network('selective', speed), new Network('everything', speed)];
  const folder = mkdtempSync(join(tmpdir(), 'dspro-demo-'));
  try {
    await shown.start();
    await baseline.start();
    await using control = await serveControl(shown.base, { ...flags, dashboard: true });
    const controlFile = join(folder, 'base.control');
    writeControlFile(controlFile, control);
    const player = new Player([shown, baseline], writeReports(), {
      speed,
      signal,
      narrate: (time, text) =>
        log('story', { time, text }, `${time.toFixed(0).padStart(3)} s  ${text}`),
    });
    const address = dashboardLine(control, controlFile);
    log('ready', { dashboard: `${control.url}/`, controlFile }, ...INTRODUCTION, '', address, '');
    if (!(await player.linkUp())) throw new CommandError('the nodes did not find each other');
    await pause('begin');
    const [dspro, everything] = (await player.play()) as [Score, Score];
    log('result', { dspro, everything }, ...describe(dspro, everything));
    await pause('end');
  } finally {
    await Promise.all([shown.close(), baseline.close()]);
    rmSync(folder, { recursive: true, force: true });
  }
}

const describeLink = ({ bitsPerSecond, delay, loss }: typeof TRUNK): string =>
  `${formatRate(bitsPerSecond)}, ${2 * delay} ms round trip, ${formatPercent(loss)} loss`;

const INTRODUCTION = [
  'Two teams search for a missing walker. A base keeps them informed, one through a relay.',
  `  base to relay                  ${describeLink(TRUNK)}`,
  `  base to alpha, relay to bravo  ${describeLink(RADIO)}`,
  'To compare, four more nodes play the same story and send everything, the most important first.',
];

function describe(dspro: Score, everything: Score): string[] {
  const row = (title: string, cell: (score: Score) => string): string[] => [
    title,
    cell(dspro),
    cell(everything),
  ];
  const saved = everything.bytesSent - dspro.bytesSent;
  return [
    '',
    ...table([
      ['', 'DSPro', 'Sending everything'],
      row('Needed, and there in time', ({ inTime, needed }) => `${inTime} of ${needed}`),
      row('Delivered to the teams', ({ delivered }) => String(delivered)),
      row(
        'Sent over the links',
        ({ bytesSent, isComplete }) =>
          `${formatBytes(bytesSent)}${isComplete ? '' : ', unfinished'}`,
      ),
    ]),
    '',
    `DSPro sent ${formatBytes(Math.abs(saved))} ${saved < 0 ? 'more' : 'less'} (${formatPercent(Math.abs(saved) / everything.bytesSent)}).`,
    `A team needs a report of importance ${NEED.importance} or more within ${NEED.metres} m of its way, before it gets there.`,
  ];
}

/** The end of the input counts too. */
async function enter(signal: AbortSignal): Promise<void> {
  if (process.stdin.readableEnded) return;
  const lines = createInterface({ input: process.stdin, terminal: false });
  try {
    await Promise.race(['line', 'close'].map((event) => once(lines, event, { signal })));
  } finally {
    lines.close();
  }
}
