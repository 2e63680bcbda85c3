// The flags that every command with a connection has.

import type { Command } from 'commander';
import { loadMocketOptions, type MocketOptions } from '../../mocket/index.js';
import { checkOptions } from '../../mocket/options.js';
import { blameArguments } from '../errors.js';
import { numberFrom } from '../numbers.js';
import { printWarnings } from '../output.js';
import { type CredentialFlags, credentialOptions, withCredentialFlags } from './credentials.js';

export interface ConnectionFlags extends CredentialFlags {
  readonly config?: string;
  /** In seconds. */
  readonly timeout?: number;
}

export interface ReportFlags {
  readonly json?: boolean;
}

export function withConfigFlag(command: Command): Command {
  return command.option('-c, --config <file>', 'read settings from a mockets.conf');
}

export function withServerFlags(command: Command): Command {
  return withCredentialFlags(withConfigFlag(command), 'server');
}

export function withClientFlags(command: Command): Command {
  const help = 'how long to try to connect (default: 30)';
  withConfigFlag(command).option('-w, --timeout <seconds>', help, numberFrom(0.01, 86_400));
  return withCredentialFlags(command, 'client');
}

export function optionsFrom(flags: ConnectionFlags): Promise<MocketOptions> {
  return gatherOptions(flags).catch(blameArguments);
}

async function gatherOptions(flags: ConnectionFlags): Promise<MocketOptions> {
  const { warnings = [], ...configured } =
    flags.config === undefined ? {} : await loadMocketOptions(flags.config);
  printWarnings(warnings);
  const timeout = flags.timeout && { connectTimeout: Math.round(flags.timeout * 1000) };
  const options = { ...configured, ...timeout, ...(await credentialOptions(flags)) };
  checkOptions(options);
  return options;
}
