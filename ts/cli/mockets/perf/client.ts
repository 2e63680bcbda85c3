import { watchSignal } from '../../../mocket/waiting.js';
import { formatBytes, formatPercent, formatRate } from '../../../units.js';
import { CommandError } from '../../errors.js';
import { print } from '../../output.js';
import type { Remote } from '../addresses.js';
import { nameOf } from '../addresses.js';
import { Conversation, jsonCodec, laneOf } from '../conversation.js';
import { optionsFrom } from '../flags.js';
import { dialler, hangUp } from '../greeting.js';
import { log, report } from '../screen.js';
import type { ClientFlags } from './commands.js';
import { flood } from './flood.js';
import { type Figures, FROM_SERVER, PERF, type WithServer, withPerfDefaults } from './protocol.js';

const HEADINGS = ['Seconds', 'Delivered', 'Goodput', 'Round trip', 'Loss', 'Retransmissions'];
const WIDTHS = [13, 9, 11, 10, 6, 15];

export async function runClient(
  to: Remote,
  flags: ClientFlags,
  signal: AbortSignal,
): Promise<void> {
  const { seconds, reverse = false } = flags;
  const { mocket } = await dialler(PERF, to, withPerfDefaults(await optionsFrom(flags)))(signal);
  watchSignal(signal, () => mocket.destroy());
  let isSilent = false;
  mocket.on('unreachable', () => {
    isSilent = true;
    log(`No answer from ${nameOf(mocket)}; waiting`);
  });
  mocket.on('reachable', () => {
    isSilent = false;
  });
  const talk: WithServer = new Conversation(laneOf(mocket), jsonCodec(FROM_SERVER));
  await talk.say({ type: 'test', seconds, reverse });
  log(`${reverse ? 'Receiving from' : 'Sending to'} ${nameOf(mocket)} for ${seconds} s`);
  if (!reverse) await talk.expect(['ready']);
  if (!flags.json) print([row(HEADINGS)]);
  for await (const figures of reverse ? reportsOf(talk) : flood(mocket, seconds)) {
    report(flags, figures, row(cellsOf(figures)));
  }
  await hangUp(mocket);
  // In reverse the total is the server's own word that it saw the test through.
  if (isSilent && !reverse) throw new CommandError(`${nameOf(mocket)} has stopped answering`);
}

async function* reportsOf(talk: WithServer): AsyncGenerator<Figures> {
  for (;;) {
    const message = await talk.expect(['data', 'interval', 'total']);
    if (message.type !== 'data') yield message;
    if (message.type === 'total') return;
  }
}

function cellsOf(figures: Figures): string[] {
  const { type, start, end, roundTrip } = figures;
  return [
    type === 'total' ? 'Total' : `${start.toFixed(1)}-${end.toFixed(1)}`,
    formatBytes(figures.bytes),
    formatRate(figures.bitsPerSecond),
    `${roundTrip.toFixed(roundTrip < 10 ? 2 : 0)} ms`,
    formatPercent(figures.loss),
    String(figures.retransmissions),
  ];
}

function row(cells: readonly string[]): string {
  return cells
    .map((cell, column) => cell[column === 0 ? 'padEnd' : 'padStart'](WIDTHS[column] ?? 0))
    .join('  ');
}
