// X25519 and Ed25519 public keys as bare bytes, which node:crypto neither reads nor writes.

import { createPublicKey, type KeyObject } from 'node:crypto';

export const PUBLIC_KEY_BYTES = 32;

/** They are the end of the key's DER form. */
export function rawPublicKey(key: KeyObject): Buffer {
  return key.export({ type: 'spki', format: 'der' }).subarray(-PUBLIC_KEY_BYTES);
}

export function publicKeyFrom(crv: 'X25519' | 'Ed25519', raw: Buffer): KeyObject {
  return createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv, x: raw.toString('base64url') } });
}
