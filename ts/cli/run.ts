import { createRequire } from 'node:module';
import { constants } from 'node:os';
import type { Command } from 'commander';
import { ConfigError, printable } from '../config/index.js';
import { MocketError } from '../mocket/errors.js';
import { CommandError, causeOf, isSystemError } from './errors.js';

export const VERSION: string = createRequire(import.meta.url)('../../package.json').version;

const USAGE_STATUS = 2;

/** Runs a program. A failure that is no bug of ours is a message and status 1, not a stack trace. */
export async function run(program: Command): Promise<void> {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may leave early.
    if (error.code === 'EPIPE') return;
    console.error(`error: cannot write to standard output: ${causeOf(error)}`);
    process.exitCode = 1;
  });
  try {
    await withUsageErrors(program).parseAsync();
  } catch (error) {
    if (!isExpected(error)) throw error;
    const lines = error instanceof ConfigError ? error.message.split('\n') : [error.message];
    for (const line of lines) console.error(`error: ${printable(line)}`);
    process.exitCode = 1;
  }
}

/**
 * Runs work with a signal that aborts at Ctrl-C, or else when the work is over. An interruption
 * gives the shell's usual status and no message, and a second one kills the process.
 */
export async function interruptibly(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const stop = new AbortController();
  const names = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  const interrupt = (name: (typeof names)[number]): void => {
    process.exitCode = 128 + constants.signals[name];
    stop.abort();
  };
  for (const name of names) process.on(name, interrupt);
  stop.signal.addEventListener('abort', () => {
    for (const name of names) process.off(name, interrupt);
  });
  try {
    await work(stop.signal);
  } catch (error) {
    if (!stop.signal.aborted) throw error;
  } finally {
    stop.abort();
  }
}

/** Makes each mistake in a command line one line of output, and status 2. */
function withUsageErrors(command: Command): Command {
  for (const subcommand of command.commands) withUsageErrors(subcommand);
  return command
    .configureOutput({
      outputError: (text, write) => write(`${printable(text.trim().replaceAll('\n', ' '))}\n`),
    })
    .exitOverride(({ exitCode }) => process.exit(exitCode && USAGE_STATUS));
}

function isExpected(error: unknown): error is Error {
  const kinds = [CommandError, ConfigError, MocketError];
  return isSystemError(error) || kinds.some((kind) => error instanceof kind);
}
