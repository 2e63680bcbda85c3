import type { Mocket } from '../../../mocket/index.js';
import { formatBytes, formatDuration } from '../../../units.js';
import type { Local } from '../addresses.js';
import { nameOf } from '../addresses.js';
import { Conversation, jsonCodec, laneOf } from '../conversation.js';
import { optionsFrom, type ReportFlags } from '../flags.js';
import { answer, withProtocolDefaults } from '../greeting.js';
import { report } from '../screen.js';
import { serve } from '../serve.js';
import type { PerfFlags } from './commands.js';
import { flood } from './flood.js';
import { FROM_CLIENT, PERF, type WithClient, withPerfDefaults } from './protocol.js';

/** Figures go ahead of the flood. */
const REPORT_PARAMS = { priority: 100 };

export async function runServer(at: Local, flags: PerfFlags, signal: AbortSignal): Promise<void> {
  const options = withProtocolDefaults(withPerfDefaults(await optionsFrom(flags)));
  const grants = 'fill the link';
  await serve({ at, options, grants, serve: (mocket) => serveTest(mocket, flags) }, signal);
}

/** Runs the one test that a client asks for. */
async function serveTest(mocket: Mocket, flags: ReportFlags): Promise<void> {
  await answer(mocket, PERF);
  const talk: WithClient = new Conversation(laneOf(mocket), jsonCodec(FROM_CLIENT));
  const { seconds, reverse } = await talk.expect(['test']);
  let bytes = 0;
  if (reverse) {
    for await (const figures of flood(mocket, seconds)) {
      await talk.say(figures, REPORT_PARAMS);
      bytes = figures.bytes;
    }
  } else {
    await talk.say({ type: 'ready' });
  }
  for await (const message of mocket) bytes += message.length;
  const client = nameOf(mocket);
  const amount = `${formatBytes(bytes)} in a test of ${formatDuration(seconds)}`;
  const line = reverse ? `Sent ${client} ${amount}` : `Received from ${client} ${amount}`;
  report(flags, { client, reverse, seconds, bytes }, line);
}
