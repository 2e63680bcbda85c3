// Credentials from files in one call, for commands and configuration files.

import { hostname } from 'node:os';
import { checkSignal } from '../mocket/checks.js';
import { failure } from '../mocket/errors.js';
import type { Abortable } from '../mocket/waiting.js';
import { checkSecret, checkShape, checkText, oneOf, optional } from './checks.js';
import type { Credentials } from './credentials.js';
import { Vault } from './vault.js';

type Secret = string | Uint8Array;
type Prompt = (continuationData: string) => Secret | Promise<Secret>;

/** The files that each mechanism can read, in the order in which a mechanism is guessed. */
const FILES = {
  psk: ['keyFile'],
  ed25519: ['keyFile', 'trustFile'],
  kerberos: ['keytab', 'ticketCache'],
};
type BuiltIn = keyof typeof FILES;
const BUILT_IN = Object.keys(FILES) as BuiltIn[];

export interface CredentialFiles extends Abortable {
  /** By default, the one that the files are for. `'kerberos'` alone uses the system's own files. */
  mechanism?: BuiltIn | undefined;
  /** By default the host's name for psk, and otherwise the name in the files. */
  securityName?: string | undefined;
  /** A shared key or, with `trustFile`, an ed25519 private key. */
  keyFile?: string | undefined;
  trustFile?: string | undefined;
  /** For an encrypted private key. A function is called only if the key is encrypted. */
  passphrase?: Secret | Prompt | undefined;
  keytab?: string | undefined;
  ticketCache?: string | undefined;
}

const path = optional(checkText);
const SHAPE = {
  keyFile: path,
  trustFile: path,
  keytab: path,
  ticketCache: path,
  mechanism: optional(oneOf(BUILT_IN)),
  securityName: optional(checkText),
  passphrase: optional((name, value): Prompt => {
    if (typeof value === 'function') return value as Prompt;
    const secret = checkSecret(name, value);
    return () => secret;
  }),
  signal: (_: string, value: unknown) => checkSignal(value),
};

export async function loadCredentials(files: CredentialFiles): Promise<Credentials> {
  const checked = checkShape('files', files, SHAPE);
  const { mechanism: chosen, securityName: name, passphrase, signal, ...paths } = checked;
  const authData = Object.fromEntries(Object.entries(paths).filter(([, file]) => file));
  const mechanism = mechanismFor(Object.keys(authData), chosen);
  const securityName = name ?? (mechanism === 'psk' ? hostname() : undefined);

  const vault = new Vault();
  const request = { mechanism, securityName, authData, signal };
  const { credentials, continuationData } = await vault.acquireCredentials(request);
  if (continuationData === undefined) return credentials;
  if (passphrase === undefined) {
    throw failure('credentials', `${paths.keyFile} is encrypted, and no passphrase was given`);
  }
  const responseData = await passphrase(continuationData);
  await vault.continueAcquisition({ credentials, responseData, signal });
  return credentials;
}

function mechanismFor(given: string[], chosen: BuiltIn | undefined): BuiltIn {
  const suits = (mechanism: BuiltIn): boolean =>
    given.every((file) => FILES[mechanism].includes(file)) &&
    given.length >= (mechanism === 'kerberos' ? Number(!chosen) : FILES[mechanism].length);
  const found = (chosen ? [chosen] : BUILT_IN).find(suits);
  if (found !== undefined) return found;
  const sets =
    'keyFile (psk), keyFile and trustFile (ed25519), or keytab or ticketCache (kerberos)';
  const has = `${given.join(' and ') || 'none'}${chosen ? ` for ${chosen}` : ''}`;
  throw new TypeError(`files must have ${sets}, not ${has}`);
}
