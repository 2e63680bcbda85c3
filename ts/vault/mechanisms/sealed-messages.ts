// Message protection for psk and ed25519: a number, the payload, then a tag.

import {
  createCipheriv,
  createDecipheriv,
  createSecretKey,
  hkdfSync,
  type KeyObject,
} from 'node:crypto';
import type { AssociationOption } from '../association.js';
import { unreclaimable } from '../errors.js';
import type { Protection } from '../mechanism.js';
import { NUMBER_BYTES, Sequence } from './sequence.js';

/** Unlike AES-GCM, it needs no new key however much is sent, nor special instructions to be fast. */
const CIPHER = 'chacha20-poly1305';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const TAG = { authTagLength: TAG_BYTES };

export class SealedMessages implements Protection {
  readonly #sendKey: KeyObject;
  readonly #receiveKey: KeyObject;
  readonly #isSecret: boolean;
  readonly #sequence: Sequence;
  readonly #nonce = Buffer.alloc(NONCE_BYTES);
  readonly #number = this.#nonce.subarray(-NUMBER_BYTES);

  constructor(
    role: 'client' | 'server',
    secrets: readonly Uint8Array[],
    context: Uint8Array,
    options: readonly AssociationOption[],
  ) {
    const material = Uint8Array.from(secrets.flatMap((secret) => [...secret]));
    const keyOf = (sender: string): KeyObject =>
      createSecretKey(new Uint8Array(hkdfSync('sha256', material, context, sender, 32)));
    this.#sendKey = keyOf(role);
    this.#receiveKey = keyOf(role === 'client' ? 'server' : 'client');
    this.#isSecret = options.includes('confidentiality');
    this.#sequence = new Sequence(options);
  }

  protect(message: Uint8Array): Buffer {
    this.#sequence.stamp(this.#number);
    const cipher = createCipheriv(CIPHER, this.#sendKey, this.#nonce, TAG);
    if (!this.#isSecret) cipher.setAAD(message, { plaintextLength: 0 });
    const payload = this.#isSecret ? cipher.update(message) : message;
    cipher.final();
    return Buffer.concat([this.#number, payload, cipher.getAuthTag()]);
  }

  reclaim(sealed: Uint8Array): Buffer {
    if (sealed.length < NUMBER_BYTES + TAG_BYTES) throw unreclaimable.forged();
    this.#number.set(sealed.subarray(0, NUMBER_BYTES));
    const payload = sealed.subarray(NUMBER_BYTES, -TAG_BYTES);
    const decipher = createDecipheriv(CIPHER, this.#receiveKey, this.#nonce, TAG);
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const message = this.#isSecret ? decipher.update(payload) : Buffer.from(payload);
    if (!this.#isSecret) decipher.setAAD(message, { plaintextLength: 0 });
    try {
      decipher.final();
    } catch {
      throw unreclaimable.forged();
    }
    this.#sequence.admit(this.#number);
    return message;
  }
}
