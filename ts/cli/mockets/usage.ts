import type { Command } from 'commander';
import { printable } from '../../config/index.js';

const USAGE_STATUS = 2;

export function withExamples(command: Command, examples: readonly string[]): Command {
  const lines = examples.map((example) => `  ${example}`).join('\n');
  return command.addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`);
}

/** Makes each mistake in a command line one line of output, and status 2. */
export function withUsageErrors(command: Command): Command {
  for (const subcommand of command.commands) withUsageErrors(subcommand);
  return command
    .configureOutput({
      outputError: (text, write) => write(`${printable(text.trim().replaceAll('\n', ' '))}\n`),
    })
    .exitOverride(({ exitCode }) => process.exit(exitCode && USAGE_STATUS));
}
