// A private key for each node, and a list of the names and public keys that it trusts.

import { createPublicKey, generateKeyPairSync, KeyObject, sign, verify } from 'node:crypto';
import { quote } from '../../config/index.js';
import { PROTECTIONS } from '../association.js';
import { checkPath, checkSecret, checkShape, isName, MAX_NAME_BYTES, optional } from '../checks.js';
import { unproven } from '../errors.js';
import { PrivateKeyFile } from '../files/private-key-file.js';
import { checkWord, type Trust, TrustList } from '../files/trust-file.js';
import type { Acquisition, AcquisitionRequest, Mechanism } from '../mechanism.js';
import { type Peer, principalOf } from './proofs.js';

const SIGNATURE_BYTES = 64;

/** One of `privateKey` and `keyFile`, and one of `trusted` and `trustFile`. */
export interface Ed25519AuthData {
  /** In PEM, unless it is a `KeyObject`. */
  privateKey?: string | Uint8Array | KeyObject | undefined;
  keyFile?: string | undefined;
  /** Without it, an encrypted key continues the acquisition. */
  passphrase?: string | Uint8Array | undefined;
  /** The text of a trust file. */
  trusted?: string | Uint8Array | undefined;
  trustFile?: string | undefined;
}

const AUTH_DATA = {
  privateKey: optional((name, key) => (key instanceof KeyObject ? key : checkSecret(name, key))),
  keyFile: optional(checkPath),
  passphrase: optional(checkSecret),
  trusted: optional(checkSecret),
  trustFile: optional(checkPath),
};

export const ed25519: Mechanism = {
  name: 'ed25519',
  oid: '2.25.208354283637587926416102112279604843728',
  methods: ['privateKey'],
  associationOptions: PROTECTIONS,
  takesPrivileges: true,
  acquire,
};

function acquire({ securityName, authData, privileges }: AcquisitionRequest): Acquisition {
  const given = checkShape('authData', authData, AUTH_DATA);
  const key = either(given, 'privateKey', 'keyFile');
  const trusted = either(given, 'trusted', 'trustFile');
  const trust = typeof trusted === 'string' ? TrustList.read(trusted) : new TrustList(trusted);
  if (key instanceof KeyObject) {
    if (key.type === 'private' && key.asymmetricKeyType === 'ed25519') {
      return signer(key, securityName, privileges, trust);
    }
    throw new TypeError('privateKey must be an Ed25519 private key');
  }

  const file = typeof key === 'string' ? PrivateKeyFile.read(key) : new PrivateKeyFile(key);
  const open = (passphrase?: Uint8Array): Acquisition =>
    signer(file.open(passphrase), securityName ?? file.name, privileges, trust);
  if (!file.isEncrypted || given.passphrase !== undefined) return open(given.passphrase);
  return { continuationData: `passphrase for ${file.description}`, resume: open };
}

function either<T, Key extends keyof T & string>(given: T, a: Key, b: Key): NonNullable<T[Key]> {
  const value = given[a] ?? given[b];
  if (value != null && (given[a] === undefined || given[b] === undefined)) return value;
  throw new TypeError(`authData must have exactly one of ${a} and ${b}`);
}

function signer(
  key: KeyObject,
  securityName: string | undefined,
  privileges: readonly string[],
  trust: TrustList,
): Acquisition {
  const name = securityName ?? trust.nameOf(createPublicKey(key));
  if (name === undefined) {
    throw new TypeError('securityName is required: neither the key nor the trust file gives one');
  }
  const words = privileges.map((privilege) => checkWord('privileges', privilege));
  const claim = [checkWord('securityName', name), ...words].join(' ');
  if (!isName(claim)) {
    throw new RangeError(`securityName and privileges must total at most ${MAX_NAME_BYTES} bytes`);
  }
  // Checked in place of a stranger's key, so that timing does not tell which names are trusted.
  const decoy = { key: generateKeyPairSync('ed25519').publicKey, privileges: [] };
  return principalOf({
    mechanism: ed25519.name,
    name,
    claim,
    proofBytes: SIGNATURE_BYTES,
    prove: (statement) => sign(null, statement, key),
    verify: (peerClaim, statement, proof) =>
      identify(peerClaim, trust, decoy, (each) => verify(null, statement, each.key, proof)),
    checkTarget(target) {
      if (trust.of(target) === undefined) throw trust.lacks(target);
    },
  });
}

function identify(
  claim: string,
  trust: TrustList,
  decoy: Trust,
  hasSigned: (candidate: Trust) => boolean,
): Peer {
  const [peerName = '', ...privileges] = claim.split(' ');
  const candidates = trust.of(peerName);
  const signatory = (candidates ?? [decoy]).find(hasSigned);
  if (candidates === undefined) throw trust.lacks(peerName);
  if (signatory === undefined) {
    const other = 'or its token was altered, replayed or relayed';
    throw unproven(`the peer lacks the key that is trusted for ${quote(peerName)}, ${other}`);
  }
  const excess = privileges.find((privilege) => !signatory.privileges.includes(privilege));
  if (excess === undefined) return { peerName, privileges };
  throw unproven(`${trust.description} does not grant ${quote(excess)} to ${quote(peerName)}`);
}
