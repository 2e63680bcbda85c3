import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { finished } from 'node:stream/promises';
import type { StreamMocket } from '../../../mocket/index.js';
import { Wait } from '../../../mocket/waiting.js';
import { CommandError, causeOf } from '../../errors.js';
import { warnIfInClear } from '../addresses.js';
import { onOutputFailure } from '../screen.js';
import { closeOnceWritten } from './confirmation.js';

export interface StdioFlags {
  readonly ignoreEof?: boolean;
}

/** Copies both ways until both have ended. Anything less than that resets the connection. */
export async function joinToStdio(
  stream: StreamMocket,
  { ignoreEof }: StdioFlags,
  signal: AbortSignal,
): Promise<void> {
  const { stdin, stdout } = process;
  const { mocket } = stream;
  warnIfInClear(mocket);
  const confirmation = closeOnceWritten(stream);
  const endInput = (): void => {
    stdin.unpipe(stream);
    stream.end();
  };
  const exchange = async (): Promise<void> => {
    await finished(stream);
    await mocket.close();
    const failure = await confirmation;
    if (failure) throw failure;
  };
  const done = new Wait<void>().follow(exchange()).onAbort(signal);
  stdin.on('error', (error) => {
    done.reject(new CommandError(`cannot read standard input: ${causeOf(error)}`));
  });
  onOutputFailure(() => {
    mocket.destroy();
    done.resolve();
  });
  stdin.pipe(stream, { end: !ignoreEof }).pipe(stdout);

  stream.once('end', () => {
    stdout.write('', closeStandardOutput);
    // A person would not think to press Ctrl-D, but a program may still have an answer to give.
    if (stdin.isTTY) endInput();
    else if (ignoreEof) finished(stdin).then(endInput, () => {});
  });
  mocket.once('close', (error) => error || endInput());
  try {
    await done.promise;
  } finally {
    mocket.destroy();
    stdin.destroy();
  }
}

/** Lets a reader such as ssh see the end, though this process goes on. Node has no call for it. */
function closeStandardOutput(): void {
  if (process.stdout.isTTY) return;
  closeSync(process.stdout.fd);
  // So that nothing else is given its number.
  openSync(devNull, 'w');
}
