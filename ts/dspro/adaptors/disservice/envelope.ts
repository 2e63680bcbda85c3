// A datagram is a version, whether it is sealed, a session's tag, its station's id, and a packet.

import { createHash, randomBytes } from 'node:crypto';
import {
  GroupKey,
  type GroupReceiver,
  type GroupSender,
  SENDER_ID_BYTES,
} from '../../../vault/group.js';
import type { Credentials } from '../../../vault/index.js';
import { MAX_DATAGRAM_BYTES } from './packets.js';

const VERSION = 1;
const SEALED_AT = 1;
const TAG_AT = 2;
const ID_AT = 10;
const BODY_AT = ID_AT + SENDER_ID_BYTES;

const IN_CLEAR: Pick<GroupKey, 'newSender' | 'receiverOf'> = {
  newSender: () => ({ id: randomBytes(SENDER_ID_BYTES), protect: Buffer.from }),
  receiverOf: () => ({ reclaim: Buffer.from, refuseEarlier() {} }),
};

export class Envelope {
  /** This run of this node. */
  readonly station: string;
  readonly #key: typeof IN_CLEAR;
  readonly #sender: GroupSender;
  readonly #header: Buffer;

  constructor(sessionKey: string, credentials: Credentials | undefined) {
    const purpose = `DSPro DisService ${VERSION} ${sessionKey}`;
    this.#key = credentials ? new GroupKey(credentials, purpose) : IN_CLEAR;
    this.#sender = this.#key.newSender();
    this.station = this.#sender.id.toString('base64url');
    this.#header = Buffer.concat([
      Buffer.of(VERSION, credentials ? 1 : 0),
      createHash('sha256')
        .update(purpose)
        .digest()
        .subarray(0, ID_AT - TAG_AT),
      this.#sender.id,
    ]);
  }

  wrap(body: Uint8Array): Buffer {
    return Buffer.concat([this.#header, this.#sender.protect(body)]);
  }

  /** Undefined for this station's own datagrams, and for those of other sessions and protocols. */
  unwrap(datagram: Buffer): { station: string; body: Buffer } | undefined {
    if (datagram.length <= BODY_AT || datagram.length > MAX_DATAGRAM_BYTES) return undefined;
    const isOurSession = this.#header.compare(datagram, TAG_AT, ID_AT, TAG_AT, ID_AT) === 0;
    if (datagram[0] !== VERSION || !isOurSession) return undefined;
    if (datagram[SEALED_AT] !== this.#header[SEALED_AT]) {
      throw new Error('only one of the two nodes has credentials');
    }
    const station = datagram.toString('base64url', ID_AT, BODY_AT);
    return station === this.station ? undefined : { station, body: datagram.subarray(BODY_AT) };
  }

  receiverOf(station: string): GroupReceiver {
    return this.#key.receiverOf(Buffer.from(station, 'base64url'));
  }
}
