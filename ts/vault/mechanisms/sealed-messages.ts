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

/** Unlike AES-GCM, it needs no new key however much is sent, nor special instructions to be fast. */
const CIPHER = 'chacha20-poly1305';
const NONCE_BYTES = 12;
const NUMBER_BYTES = 6;
const TAG_BYTES = 16;
const TAG = { authTagLength: TAG_BYTES };

/** How many later messages can overtake one before replay detection refuses it. */
const REPLAY_WINDOW = 1024;

export class SealedMessages implements Protection {
  readonly #sendKey: KeyObject;
  readonly #receiveKey: KeyObject;
  readonly #isSecret: boolean;
  readonly #isOrdered: boolean;
  /** The last number reclaimed in each slot, plus one. Absent unless replays are detected. */
  readonly #window: Float64Array | undefined;
  readonly #nonce = Buffer.alloc(NONCE_BYTES);
  #sent = 0;
  #expected = 0;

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
    this.#isOrdered = options.includes('detectMisordering');
    const needsWindow = options.includes('detectReplay') && !this.#isOrdered;
    this.#window = needsWindow ? new Float64Array(REPLAY_WINDOW) : undefined;
  }

  protect(message: Uint8Array): Buffer {
    // This throws rather than wrap around, so no nonce is used twice.
    this.#nonce.writeUintBE(this.#sent++, NONCE_BYTES - NUMBER_BYTES, NUMBER_BYTES);
    const cipher = createCipheriv(CIPHER, this.#sendKey, this.#nonce, TAG);
    if (!this.#isSecret) cipher.setAAD(message, { plaintextLength: 0 });
    const payload = this.#isSecret ? cipher.update(message) : message;
    cipher.final();
    return Buffer.concat([this.#nonce.subarray(-NUMBER_BYTES), payload, cipher.getAuthTag()]);
  }

  reclaim(sealed: Uint8Array): Buffer {
    if (sealed.length < NUMBER_BYTES + TAG_BYTES) throw unreclaimable.forged();
    this.#nonce.set(sealed.subarray(0, NUMBER_BYTES), NONCE_BYTES - NUMBER_BYTES);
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
    this.#admit(this.#nonce.readUintBE(NONCE_BYTES - NUMBER_BYTES, NUMBER_BYTES));
    return message;
  }

  #admit(number: number): void {
    if (this.#isOrdered && number !== this.#expected) {
      throw number < this.#expected ? unreclaimable.replayed() : unreclaimable.misordered();
    }
    if (this.#window !== undefined) {
      const slot = number % REPLAY_WINDOW;
      const isTooOld = number < this.#expected - REPLAY_WINDOW;
      if (isTooOld || this.#window[slot] === number + 1) throw unreclaimable.replayed();
      this.#window[slot] = number + 1;
    }
    this.#expected = Math.max(this.#expected, number + 1);
  }
}
