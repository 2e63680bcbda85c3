// Who a node is, and who its neighbours have proved to be.

import { type Credentials, loadCredentials, type PeerIdentity } from '../../vault/index.js';
import type { Config } from '../config/types.js';
import { nodeId as nodeIdSchema, validate } from '../validate.js';

export interface SecurityOptions {
  /** In place of those that the configuration names. */
  readonly credentials?: Credentials | undefined;
  /** For a private key that the configuration names, if it is encrypted. */
  readonly passphrase?: string | undefined;
}

export interface Identity {
  readonly nodeId: string;
  readonly credentials: Credentials | undefined;
}

/** A node that can prove a name has it as its id. `fallbackId` is for one with neither. */
export async function identityOf(
  config: Config,
  options: SecurityOptions,
  fallbackId: string,
): Promise<Identity> {
  const credentials = options.credentials ?? (await fromFiles(config, options.passphrase));
  const name =
    credentials &&
    provenNameOf({ mechanism: credentials.mechanism, name: credentials.securityName ?? '' });
  if (name === undefined && config.credentials.allow.length > 0) {
    throw new RangeError('config.credentials.allow needs credentials that prove names');
  }
  if (name === undefined) return { nodeId: config.nodeId ?? fallbackId, credentials };
  if (name !== (config.nodeId ?? name)) {
    throw new RangeError(
      `config.nodeId: peers would refuse ${config.nodeId}, whose credentials prove the name ${name}`,
    );
  }
  return { nodeId: validate(nodeIdSchema, name, "the credentials' name"), credentials };
}

/** A shared key proves membership of a group, and no name. */
export function provenNameOf(identity: PeerIdentity | undefined): string | undefined {
  return identity?.mechanism === 'psk' ? undefined : identity?.name;
}

async function fromFiles(
  { credentials: { allow: _, ...files }, nodeId }: Config,
  passphrase: string | undefined,
): Promise<Credentials | undefined> {
  if (Object.values(files).every((value) => value === undefined)) return undefined;
  return loadCredentials({ ...files, securityName: nodeId, passphrase });
}
