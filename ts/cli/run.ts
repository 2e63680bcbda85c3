import type { Command } from 'commander';
import { ConfigError, printable } from '../config/index.js';

/** Runs a program. A fault in the user's files is a message and status 1, not a stack trace. */
export async function run(program: Command): Promise<void> {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may leave early.
    if (error.code !== 'EPIPE') throw error;
  });
  try {
    await program.parseAsync();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    for (const line of error.message.split('\n')) console.error(`error: ${printable(line)}`);
    process.exitCode = 1;
  }
}
