import { once } from 'node:events';
import { openSync } from 'node:fs';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import { ReadStream } from 'node:tty';
import { decodeText, printable, readSettingsFile } from '../../config/index.js';
import { CommandError } from '../errors.js';

/** Not standard input, which may be carrying data. */
const TERMINAL = process.platform === 'win32' ? '\\\\.\\CONIN$' : '/dev/tty';

/** The file's first line, blanks included. It may be a pipe, as from a password manager. */
export function readPassphrase(file: string): string {
  const [passphrase] = decodeText(readSettingsFile(file), { file }).split('\n');
  if (!passphrase) throw new CommandError(`${file} has no passphrase on its first line`);
  return passphrase;
}

/** Asks on the terminal, without echo. */
export async function askPassphrase(prompt: string): Promise<string> {
  const input = openTerminal();
  const lines = createInterface({ input, terminal: true });
  // The terminal is in raw mode, so Ctrl-C is only a key. Node restores the mode as it exits.
  lines.on('SIGINT', () => {
    process.stderr.write('\n');
    process.exit(128 + constants.signals.SIGINT);
  });
  process.stderr.write(printable(prompt));
  try {
    const [passphrase] = await Promise.race([once(lines, 'line'), once(lines, 'close')]);
    if (!passphrase) throw new CommandError('no passphrase was given');
    return passphrase;
  } finally {
    process.stderr.write('\n');
    lines.close();
    input.destroy();
  }
}

function openTerminal(): ReadStream {
  try {
    return new ReadStream(openSync(TERMINAL, 'r+'));
  } catch {
    throw new CommandError('there is no terminal to ask for a passphrase; use --passphrase-file');
  }
}
