import { Command } from 'commander';
import { numberFrom } from '../../numbers.js';
import { type Local, listenArgument, parseRemote, type Remote } from '../addresses.js';
import { withExamples } from '../examples.js';
import {
  type ConnectionFlags,
  type ReportFlags,
  withClientFlags,
  withServerFlags,
} from '../flags.js';
import { whileRead } from '../screen.js';
import { MAX_SECONDS, MIN_SECONDS } from './limits.js';

export type PerfFlags = ConnectionFlags & ReportFlags;
export type ClientFlags = PerfFlags & { readonly seconds: number; readonly reverse?: boolean };

const SERVER_EXAMPLE = 'mockets perf server 5201';
const CLIENT_EXAMPLE = 'mockets perf client ship:5201 --seconds 30';

export function perfCommand(): Command {
  const server = new Command('server')
    .summary('wait for tests')
    .description('Run the tests that "mockets perf client" asks for.')
    .addArgument(listenArgument())
    .option('--json', 'print a line of JSON for each test')
    .action(async (at: Local, flags: PerfFlags) => {
      const { runServer } = await import('./server.js');
      await whileRead((signal) => runServer(at, flags, signal));
    });
  const client = new Command('client')
    .summary('run a test')
    .description(
      'Fill the link, and show goodput, round trip, loss and retransmissions each second.',
    )
    .argument('<host:port>', 'the perf server', parseRemote)
    .option('-s, --seconds <number>', 'how long', numberFrom(MIN_SECONDS, MAX_SECONDS), 10)
    .option('-R, --reverse', 'have the server send')
    .option('--json', 'print a line of JSON for each second, and the total')
    .action(async (to: Remote, flags: ClientFlags) => {
      const { runClient } = await import('./client.js');
      await whileRead((signal) => runClient(to, flags, signal));
    });
  const perf = new Command('perf')
    .summary('measure a link')
    .description('Measure what a link can carry, like iperf.')
    .addCommand(withExamples(withServerFlags(server), [SERVER_EXAMPLE]))
    .addCommand(withExamples(withClientFlags(client), [CLIENT_EXAMPLE]));
  return withExamples(perf, [SERVER_EXAMPLE, CLIENT_EXAMPLE]);
}
