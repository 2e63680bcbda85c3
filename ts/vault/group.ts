// Protection for messages that go to a whole group at once, where no handshake can agree on a key.

import { createHash, randomBytes } from 'node:crypto';
import { failure } from '../mocket/errors.js';
import { type Credentials, holderOf } from './credentials.js';
import { unreclaimable } from './errors.js';
import { SealedMessages } from './mechanisms/sealed-messages.js';
import { NUMBER_BYTES } from './mechanisms/sequence.js';

export const SENDER_ID_BYTES = 16;

export interface GroupSender {
  /** Random, and no secret. Receivers need it. */
  readonly id: Buffer;
  protect(message: Uint8Array): Buffer;
}

export interface GroupReceiver {
  /** Throws for a message that is forged, or that this receiver has had. */
  reclaim(sealed: Uint8Array): Buffer;
  /** From now on, refuses whatever was protected before the message last reclaimed. */
  refuseEarlier(): void;
}

/** Each sender has a key of its own, from an id that is made here, so no nonce can come twice. */
export class GroupKey {
  readonly #secret: Uint8Array;
  readonly #purpose: Buffer;

  constructor(credentials: Credentials, purpose: string) {
    const { mechanism, principal } = holderOf(credentials);
    if (!principal.groupSecret) {
      throw failure('unsupported', `${mechanism.name} credentials have no key that a group shares`);
    }
    this.#secret = principal.groupSecret;
    this.#purpose = createHash('sha256').update(purpose).digest();
  }

  newSender(): GroupSender {
    const id = randomBytes(SENDER_ID_BYTES);
    const messages = this.#messagesOf(id, 'client');
    return { id, protect: (message) => messages.protect(message) };
  }

  receiverOf(senderId: Uint8Array): GroupReceiver {
    const messages = this.#messagesOf(senderId, 'server');
    let last = 0;
    let floor = 0;
    return {
      reclaim(sealed) {
        const message = messages.reclaim(sealed);
        last = Buffer.from(sealed.subarray(0, NUMBER_BYTES)).readUintBE(0, NUMBER_BYTES);
        if (last < floor) throw unreclaimable.replayed();
        return message;
      },
      refuseEarlier() {
        floor = Math.max(floor, last);
      },
    };
  }

  #messagesOf(senderId: Uint8Array, role: 'client' | 'server'): SealedMessages {
    const context = Buffer.concat([this.#purpose, senderId]);
    return new SealedMessages(role, [this.#secret], context, ['confidentiality', 'detectReplay']);
  }
}
