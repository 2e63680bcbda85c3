import { Command } from 'commander';
import { formatAddress } from '../../../mocket/address.js';
import { StreamMocket } from '../../../mocket/index.js';
import { interruptibly } from '../../run.js';
import { type Local, listenArgument, nameOf, parseRemote, type Remote } from '../addresses.js';
import { withExamples } from '../examples.js';
import { type ConnectionFlags, optionsFrom, withClientFlags, withServerFlags } from '../flags.js';
import { log } from '../screen.js';
import { listen, serve } from '../serve.js';
import { forward } from './forward.js';
import { joinToStdio, type StdioFlags } from './stdio.js';

type PipeFlags = ConnectionFlags & StdioFlags;
type ListenFlags = PipeFlags & { readonly to?: Remote };

const IGNORE_EOF = ['--ignore-eof', 'keep the stream open when standard input ends'] as const;

export function listenCommand(): Command {
  const command = new Command('listen')
    .summary('join one incoming stream to standard input and output')
    .description('Join one incoming stream to standard input and output, like netcat.')
    .addArgument(listenArgument())
    .option('--to <host:port>', 'instead, join every stream to this TCP server', parseRemote)
    .option(...IGNORE_EOF)
    .action((at: Local, flags: ListenFlags) =>
      interruptibly((signal) =>
        flags.to ? forwardAll(at, flags.to, flags, signal) : acceptOne(at, flags, signal),
      ),
    );
  return withExamples(withServerFlags(command), [
    'mockets listen 9000 | tar x',
    'mockets listen 2222 --to localhost:22',
  ]);
}

export function connectCommand(): Command {
  const command = new Command('connect')
    .summary('join standard input and output to a listener')
    .description('Join standard input and output to "mockets listen" or an IHMC stream server.')
    .argument('<host:port>', 'the listener', parseRemote)
    .option(...IGNORE_EOF)
    .action((to: Remote, flags: PipeFlags) =>
      interruptibly((signal) => connect(to, flags, signal)),
    );
  return withExamples(withClientFlags(command), [
    'tar c photos | mockets connect ship:9000',
    "ssh -o ProxyCommand='mockets connect %h:2222' ship",
  ]);
}

async function connect(to: Remote, flags: PipeFlags, signal: AbortSignal): Promise<void> {
  const options = { ...(await optionsFrom(flags)), allowHalfOpen: true, signal };
  await joinToStdio(await StreamMocket.connect(to.host, to.port, options), flags, signal);
}

async function acceptOne(at: Local, flags: PipeFlags, signal: AbortSignal): Promise<void> {
  const grants = "read this command's input and write its output";
  const server = await listen({ at, options: await optionsFrom(flags), grants }, signal);
  const mocket = await server.accept();
  await server.close();
  log(`Connection from ${nameOf(mocket)}`);
  await joinToStdio(new StreamMocket(mocket, { allowHalfOpen: true }), flags, signal);
}

async function forwardAll(
  at: Local,
  target: Remote,
  flags: PipeFlags,
  signal: AbortSignal,
): Promise<void> {
  const options = await optionsFrom(flags);
  const grants = `connect to ${formatAddress(target.host, target.port)}`;
  await serve({ at, options, grants, serve: (mocket) => forward(mocket, target, signal) }, signal);
}
