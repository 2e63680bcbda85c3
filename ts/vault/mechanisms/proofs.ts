// The handshake of psk and ed25519. Each token ends in a proof over everything said so far, the
// binding included, so the two differ only in how a proof is made. docs/vault.md defines it.

import { createHash, type Hash, randomBytes } from 'node:crypto';
import { quote } from '../../config/index.js';
import { unproven } from '../errors.js';
import type { Handshake, InitiatorTerms, Outcome, Principal, Terms } from '../mechanism.js';
import { PUBLIC_KEY_BYTES } from '../raw-keys.js';
import { encodeName, Reader } from '../reader.js';
import { KeyShare } from './key-share.js';
import { SealedMessages } from './sealed-messages.js';

const NONCE_BYTES = 16;

export type Peer = Pick<Outcome, 'peerName' | 'privileges'>;

export interface Prover {
  readonly mechanism: string;
  readonly name: string;
  /** What this end says of itself: its name, and perhaps more. */
  readonly claim: string;
  readonly proofBytes: number;
  /** A secret of both ends, if they have one, to go into the keys that protect messages. */
  readonly sharedSecret?: Uint8Array;
  prove(statement: Buffer): Buffer;
  /** Throws unless the proof is from someone who may make this claim. */
  verify(claim: string, statement: Buffer, proof: Buffer): Peer;
  /** Throws if no server could prove this name to us. */
  checkTarget?(name: string): void;
}

export function principalOf(prover: Prover): Principal {
  return {
    name: prover.name,
    initiate: (terms) => initiate(prover, terms),
    accept: (token, terms) => accept(prover, token, terms),
  };
}

function* initiate(prover: Prover, terms: InitiatorTerms): Handshake {
  const { targetName } = terms;
  if (targetName !== undefined) prover.checkTarget?.(targetName);
  const talk = new Conversation(prover, terms);
  const answer = yield talk.say(talk.freshen(), encodeName(prover.claim), encodeName(targetName));

  const reader = new Reader(answer);
  const fresh = reader.bytes(talk.freshBytes);
  const server = talk.hear(answer, reader, reader.name());
  if (targetName !== undefined && server.peerName !== targetName) {
    throw unproven(`the server is ${quote(server.peerName)}, not ${quote(targetName)}`);
  }
  const token = terms.uniqueBindings ? undefined : talk.say();
  return { ...server, token, protection: talk.protection('client', fresh) };
}

function* accept(prover: Prover, opening: Buffer, terms: Terms): Handshake {
  const talk = new Conversation(prover, terms);
  const reader = new Reader(opening);
  const fresh = reader.bytes(talk.freshBytes);
  const claim = reader.name();
  const targetName = reader.optionalName();
  const client = talk.hear(opening, reader, claim);
  if (targetName !== undefined && targetName !== prover.name) {
    throw unproven(`the client asked for ${quote(targetName)}, but this is ${quote(prover.name)}`);
  }

  const token = talk.say(talk.freshen(), encodeName(prover.claim));
  if (terms.uniqueBindings)
    return { ...client, token, protection: talk.protection('server', fresh) };
  const confirmation = yield token;
  talk.hear(confirmation, new Reader(confirmation), claim);
  return { ...client, protection: talk.protection('server', fresh) };
}

/** One end's record of a handshake. */
class Conversation {
  /** The length of each end's fresh bytes: a key share, a nonce, or none if neither is needed. */
  readonly freshBytes: number;
  readonly #prover: Prover;
  readonly #terms: Terms;
  readonly #transcript: Hash = createHash('sha256');
  #share: KeyShare | undefined;
  #turn = 0;

  constructor(prover: Prover, terms: Terms) {
    this.#prover = prover;
    this.#terms = terms;
    const nonceBytes = terms.uniqueBindings ? 0 : NONCE_BYTES;
    this.freshBytes = this.#protects ? PUBLIC_KEY_BYTES : nonceBytes;
    this.#record(terms.binding);
  }

  get #protects(): boolean {
    return this.#terms.associationOptions.includes('integrity');
  }

  freshen(): Buffer {
    if (!this.#protects) return randomBytes(this.freshBytes);
    this.#share = new KeyShare();
    return this.#share.publicBytes;
  }

  /** Makes a token of these fields and their proof. */
  say(...fields: Buffer[]): Buffer {
    const said = Buffer.concat(fields);
    return Buffer.concat([said, this.#prover.prove(this.#statement(said))]);
  }

  /** Checks the proof at the end of a token, all of whose fields `reader` has read. */
  hear(token: Buffer, reader: Reader, claim: string): Peer {
    const proof = reader.bytes(this.#prover.proofBytes);
    reader.end();
    return this.#prover.verify(claim, this.#statement(token.subarray(0, -proof.length)), proof);
  }

  protection(role: 'client' | 'server', peerShare: Buffer): SealedMessages | undefined {
    if (this.#share === undefined) return undefined;
    const secrets = [this.#share.agree(peerShare), this.#prover.sharedSecret ?? new Uint8Array()];
    const context = this.#statement(Buffer.alloc(0));
    return new SealedMessages(role, secrets, context, this.#terms.associationOptions);
  }

  /** The turn in it keeps a proof from serving the other role, or another token. */
  #statement(said: Buffer): Buffer {
    this.#record(said);
    this.#turn++;
    const label = Buffer.from(`mockets vault 1 ${this.#prover.mechanism} ${this.#turn} `);
    return Buffer.concat([label, this.#transcript.copy().digest()]);
  }

  #record(bytes: Buffer): void {
    const length = Buffer.alloc(4);
    length.writeUint32BE(bytes.length);
    this.#transcript.update(length).update(bytes);
  }
}
