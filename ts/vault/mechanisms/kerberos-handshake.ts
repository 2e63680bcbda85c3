// Kerberos's two tokens, and two checksums of our own. The server's covers the parts of those
// tokens that Kerberos leaves unprotected. The client's answers a challenge, since a replay cache
// knows nothing of another host with the same keytab. docs/vault.md defines the format.

import { randomBytes } from 'node:crypto';
import { printable, quote } from '../../config/index.js';
import { failure, messageOf } from '../../mocket/errors.js';
import type { GssContext, GssPrincipal } from '../../mocket/native-kerberos.js';
import { isName } from '../checks.js';
import { malformed, unproven } from '../errors.js';
import type { Handshake, InitiatorTerms, Outcome, Principal, Terms } from '../mechanism.js';
import { Reader } from '../reader.js';
import { WrappedMessages } from './wrapped-messages.js';

const CHALLENGE_BYTES = 16;
const LONGEST_EXPLANATION = 400;

export class KerberosPrincipal implements Principal {
  readonly name: string;
  readonly #native: GssPrincipal;
  readonly #canAccept: boolean;
  #lastFetch: Promise<unknown> = Promise.resolve();

  constructor(native: GssPrincipal, canAccept: boolean) {
    this.name = native.name();
    this.#native = native;
    this.#canAccept = canAccept;
  }

  initiate({ targetName, ...terms }: InitiatorTerms): Handshake {
    if (targetName !== undefined) return this.#initiate(targetName, terms);
    throw new TypeError("targetName is required for kerberos: it is the server's principal");
  }

  async *#initiate(target: string, terms: Terms): Handshake {
    const fetching = this.#fetchTicket(target, terms);
    const { initiator, token: request } = await explain(
      `gave no ticket for ${quote(target)}`,
      fetching,
    );
    let context: GssContext | undefined;
    let outcome: Outcome | undefined;
    try {
      const answer = yield request;
      const reader = new Reader(answer);
      const reply = reader.bytes(reader.bytes(2).readUint16BE());
      const challenge = reader.bytes(terms.uniqueBindings ? 0 : CHALLENGE_BYTES);
      context = await explain('refused the server', initiator.finish(reply));
      verify(context, Buffer.concat([request, reply, challenge]), reader.rest());
      const token = terms.uniqueBindings ? undefined : context.sign(answer);
      outcome = outcomeOf(context, terms);
      return { ...outcome, token };
    } finally {
      initiator.dispose();
      if (!outcome?.protection) context?.dispose();
    }
  }

  /** One at a time, so that a silent KDC holds one thread and not the whole pool. */
  #fetchTicket(target: string, terms: Terms): ReturnType<GssPrincipal['initiate']> {
    const fetching = this.#lastFetch.then(() => {
      terms.signal.throwIfAborted();
      return this.#native.initiate(target, terms.binding, terms.delegationMode === 'simple');
    });
    this.#lastFetch = fetching.catch(() => {});
    return fetching;
  }

  async *accept(request: Buffer, terms: Terms): Handshake {
    if (!this.#canAccept) throw failure('credentials', 'a Kerberos server needs a keytab');
    if (request.length === 0) throw malformed('it is cut short');
    const accepting = this.#native.accept(request, terms.binding);
    const { context, token: reply, ...client } = await explain('refused the client', accepting);
    let outcome: Outcome | undefined;
    try {
      const delegated = delegatedBy(client.delegated, terms);
      const challenge = randomBytes(terms.uniqueBindings ? 0 : CHALLENGE_BYTES);
      const checksum = context.sign(Buffer.concat([request, reply, challenge]));
      const length = Uint8Array.of(reply.length >> 8, reply.length);
      const answer = Buffer.concat([length, reply, challenge, checksum]);
      if (!terms.uniqueBindings) verify(context, answer, yield answer);
      outcome = outcomeOf(context, terms);
      return { ...outcome, delegated, token: terms.uniqueBindings ? answer : undefined };
    } finally {
      if (!outcome?.protection) context.dispose();
    }
  }
}

/** The library's messages can hold names from a token that proved nothing. */
async function explain<T>(what: string, call: Promise<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    throw unproven(
      `Kerberos ${what}: ${printable(messageOf(error).slice(0, LONGEST_EXPLANATION))}`,
    );
  }
}

function verify(context: GssContext, message: Buffer, checksum: Buffer): void {
  if (!context.verify(message, checksum)) throw unproven('a token was altered or replayed');
}

function delegatedBy(client: GssPrincipal | undefined, terms: Terms): Principal | undefined {
  if (terms.delegationMode === 'none') return undefined;
  if (client === undefined) throw unproven('the client offered to delegate, but sent no ticket');
  return new KerberosPrincipal(client, false);
}

function outcomeOf(context: GssContext, { associationOptions: options }: Terms): Outcome {
  const peerName = context.peer();
  if (!isName(peerName)) throw unproven("the peer's principal is too long, or not printable");
  if (!options.includes('integrity')) return { peerName };
  return { peerName, protection: new WrappedMessages(context, options) };
}
