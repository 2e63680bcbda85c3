import { Command, InvalidArgumentError } from 'commander';
import { interruptibly } from '../../run.js';
import { type Local, listenArgument, parseRemote, type Remote } from '../addresses.js';
import { withExamples } from '../examples.js';
import {
  type ConnectionFlags,
  type ReportFlags,
  withClientFlags,
  withServerFlags,
} from '../flags.js';

export type SendFlags = ConnectionFlags & ReportFlags;

export interface ReceiveFlags extends SendFlags {
  readonly dir: string;
  readonly overwrite?: boolean;
  readonly once?: boolean;
}

const JSON_FLAG = ['--json', 'print a line of JSON for each file'] as const;

export function sendCommand(): Command {
  const command: Command = new Command('send')
    .summary('send files and folders, resuming where an earlier try stopped')
    .description('Send files and folders to "mockets receive". Run it again to resume.')
    .usage('[options] <file...> <host:port>')
    .argument('<file...>')
    .option(...JSON_FLAG)
    .action(async (words: string[], flags: SendFlags) => {
      const to = lastAsRemote(command, words);
      const { send } = await import('./sender.js');
      await interruptibly((signal) => send(words.slice(0, -1), to, flags, signal));
    });
  return withExamples(withClientFlags(command), ['mockets send survey.tif photos ship:9000']);
}

export function receiveCommand(): Command {
  const command = new Command('receive')
    .summary('receive files into a folder')
    .description('Receive files from "mockets send". Each gets its name once it is verified.')
    .addArgument(listenArgument())
    .option('-d, --dir <folder>', 'where to put the files', '.')
    .option('--overwrite', 'replace files of the same name')
    .option('--once', 'exit when one sender has finished')
    .option(...JSON_FLAG)
    .action(async (at: Local, flags: ReceiveFlags) => {
      const { receive } = await import('./receiver.js');
      await interruptibly((signal) => receive(at, flags, signal));
    });
  return withExamples(withServerFlags(command), ['mockets receive 9000 --dir incoming']);
}

/** Commander allows no argument after a list. */
function lastAsRemote(command: Command, words: readonly string[]): Remote {
  const last = words.at(-1) as string;
  if (words.length < 2) command.error('error: expected at least one file, and then HOST:PORT');
  try {
    return parseRemote(last);
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    command.error(`error: the last argument, '${last}', is not the receiver. ${error.message}`);
  }
}
