import { diffieHellman, generateKeyPairSync } from 'node:crypto';
import { malformed } from '../errors.js';
import { publicKeyFrom, rawPublicKey } from '../raw-keys.js';

/** An X25519 key for one handshake, so that a long-term key stolen later opens no old message. */
export class KeyShare {
  readonly #pair = generateKeyPairSync('x25519');

  get publicBytes(): Buffer {
    return rawPublicKey(this.#pair.publicKey);
  }

  agree(peerShare: Buffer): Buffer {
    try {
      const publicKey = publicKeyFrom('X25519', peerShare);
      return diffieHellman({ privateKey: this.#pair.privateKey, publicKey });
    } catch {
      throw malformed('its key share is not usable');
    }
  }
}
