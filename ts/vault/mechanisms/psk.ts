// A key that a group shares. It proves membership of the group: any member can claim any name.

import { createHmac, createSecretKey, hkdfSync, KeyObject, timingSafeEqual } from 'node:crypto';
import { isBytes } from '../../mocket/checks.js';
import { wrongSecretType } from '../../mocket/credentials.js';
import { PROTECTIONS } from '../association.js';
import { checkName, checkPath, checkShape } from '../checks.js';
import { unproven } from '../errors.js';
import { MIN_PSK_BYTES, readPskFile } from '../files/psk-file.js';
import type { Mechanism } from '../mechanism.js';
import { type Prover, principalOf } from './proofs.js';

const PROOF_BYTES = 16;

/** The key, or the file that holds it. */
export type PskAuthData = Uint8Array | KeyObject | { keyFile: string };

export const psk: Mechanism = {
  name: 'psk',
  oid: '2.25.309009234511874189794305322087095346392',
  methods: ['sharedKey'],
  associationOptions: PROTECTIONS,
  acquire({ securityName, authData }) {
    const name = checkName('securityName', securityName);
    const key = keyOf(authData);
    return { ...principalOf(proverOf(name, key)), groupSecret: derive(key, 'group') };
  },
};

function keyOf(authData: unknown): Uint8Array {
  if (authData instanceof KeyObject && authData.type === 'secret') return keyOf(authData.export());
  if (isBytes(authData)) {
    if (authData.length >= MIN_PSK_BYTES) return authData;
    const least = `at least ${MIN_PSK_BYTES} random bytes`;
    throw new RangeError(`authData must be a key of ${least}, not ${authData.length}`);
  }
  if (typeof authData === 'object' && authData !== null && 'keyFile' in authData) {
    return readPskFile(checkShape('authData', authData, { keyFile: checkPath }).keyFile);
  }
  throw wrongSecretType('authData', 'random bytes (never a password) or { keyFile }', authData);
}

function derive(key: Uint8Array, use: string): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', key, '', `mockets vault 1 psk ${use}`, 32));
}

function proverOf(name: string, key: Uint8Array): Prover {
  const proofKey = createSecretKey(derive(key, 'proof'));
  const prove = (statement: Buffer): Buffer =>
    createHmac('sha256', proofKey).update(statement).digest().subarray(0, PROOF_BYTES);
  return {
    mechanism: psk.name,
    name,
    claim: name,
    proofBytes: PROOF_BYTES,
    sharedSecret: derive(key, 'protection'),
    prove,
    verify(peerName, statement, proof) {
      if (timingSafeEqual(proof, prove(statement))) return { peerName };
      throw unproven('the peer has another key, or its token was altered, replayed or relayed');
    },
  };
}
