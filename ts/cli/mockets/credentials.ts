// The flags by which two ends prove who they are. They name files, and never hold a secret.

import { type Command, Option } from 'commander';
import type { MocketOptions } from '../../mocket/index.js';
import { askPassphrase, readPassphrase } from './passphrase.js';

export interface CredentialFlags {
  readonly key?: string;
  readonly trust?: string;
  readonly passphraseFile?: string;
  readonly kerberos?: boolean;
  readonly keytab?: string;
  readonly ticketCache?: string;
  readonly name?: string;
  readonly targetName?: string;
  readonly allow?: readonly string[];
}

const KERBEROS = ['kerberos', 'keytab', 'ticketCache'];
const ANY = ['key', ...KERBEROS];

/** Without one of these, a flag would do nothing, and leave the user believing in a protection. */
const NEEDS: Record<string, readonly string[]> = {
  trust: ['key'],
  passphraseFile: ['trust'],
  name: ANY,
  targetName: ANY,
  // Whoever holds a shared key can claim any name.
  allow: ['trust', 'keytab'],
};

export function withCredentialFlags(command: Command, role: 'client' | 'server'): Command {
  const key = new Option('-k, --key <file>', 'a key from "mockets keygen"').conflicts(KERBEROS);
  command
    .optionsGroup('Credentials:')
    .addOption(key)
    .option('--trust <file>', 'for an ed25519 key: the public keys of its peers')
    .option('--passphrase-file <file>', 'for an encrypted key, instead of asking')
    .option('--keytab <file>', 'use Kerberos, with this keytab')
    .option('--name <name>', "this end's name, if not the usual one");
  if (role === 'client') {
    command
      .option('--kerberos', 'use Kerberos, with the tickets from kinit')
      .option('--ticket-cache <file>', 'use Kerberos, with these tickets')
      .option('--target-name <name>', 'the name that the server must prove');
  } else {
    const collect = (name: string, names: string[] = []): string[] => [...names, name];
    command.option('--allow <name>', 'admit only this client; may be repeated', collect);
  }
  return command.hook('preAction', refuseIdleFlags);
}

export async function credentialOptions(flags: CredentialFlags): Promise<MocketOptions> {
  if (!ANY.some((name) => name in flags)) return {};
  const { key, passphraseFile, allow, targetName } = flags;
  const { loadCredentials } = await import('../../vault/index.js');
  const credentials = await loadCredentials({
    mechanism: key === undefined ? 'kerberos' : undefined,
    securityName: flags.name,
    keyFile: key,
    trustFile: flags.trust,
    keytab: flags.keytab,
    ticketCache: flags.ticketCache,
    passphrase: () =>
      passphraseFile ? readPassphrase(passphraseFile) : askPassphrase(`Passphrase for ${key}: `),
  });
  return {
    credentials,
    ...(targetName !== undefined && { targetName }),
    ...(allow && { authorize: ({ name }) => allow.includes(name) }),
  };
}

function refuseIdleFlags(command: Command): void {
  const flags = command.opts();
  for (const option of command.options) {
    const needed = NEEDS[option.attributeName()];
    if (!needed || !(option.attributeName() in flags) || needed.some((name) => name in flags))
      continue;
    const choices = command.options.filter((other) => needed.includes(other.attributeName()));
    command.error(`error: ${option.long} needs ${choices.map(({ long }) => long).join(' or ')}`);
  }
}
