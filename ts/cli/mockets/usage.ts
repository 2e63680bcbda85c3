// Help, and the parsers of arguments.

import { isIPv6 } from 'node:net';
import { type Command, InvalidArgumentError } from 'commander';
import { printable } from '../../config/index.js';
import { CommandError } from '../run.js';

const USAGE_STATUS = 2;

export interface Remote {
  readonly host: string;
  readonly port: number;
}

export interface Local {
  readonly host: string | undefined;
  /** 0 picks one. */
  readonly port: number;
}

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

export function parseLocal(text: string): Local {
  const local = splitAddress(text);
  if (local) return local;
  throw new InvalidArgumentError('Expected PORT, HOST:PORT or [IPv6]:PORT, with a port to 65535.');
}

export function parseRemote(text: string): Remote {
  const { host, port } = splitAddress(text) ?? {};
  if (host && port) return { host, port };
  throw new InvalidArgumentError('Expected HOST:PORT or [IPv6]:PORT, with a port from 1 to 65535.');
}

export function numberFrom(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = Number.parseFloat(text);
    if (value === Number(text) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Expected a number from ${least} to ${most}.`);
  };
}

/** For `catch`: the library calls a bad name or path a bad argument, but here it is the user's. */
export function blameArguments(error: unknown): never {
  const isArgument = error instanceof RangeError || error instanceof TypeError;
  throw isArgument ? new CommandError(error.message) : error;
}

function splitAddress(text: string): Local | undefined {
  const [, ipv6, name, port] = /^(?:(?:\[(.+)\]|([^\s:/[\]]+)):)?(\d{1,5})$/.exec(text) ?? [];
  const isValid = Number(port) <= 0xffff && (ipv6 === undefined || isIPv6(ipv6));
  return isValid ? { host: ipv6 ?? name, port: Number(port) } : undefined;
}
