import type { PeerIdentity } from '../mocket/credentials.js';
import { failure, type MocketError } from '../mocket/errors.js';
import { type Abortable, signalOf, Wait } from '../mocket/waiting.js';
import type { AssociationOption, DelegationMode } from './association.js';
import { checkOpaque } from './checks.js';
import { refusalToken } from './envelope.js';
import { unproven, withCode } from './errors.js';
import type { Protection } from './mechanism.js';
import type { Association, Negotiation, Opener } from './negotiation.js';

export type ContextState = 'continuing' | 'established' | 'failed' | 'disposed';

/** With `'continue'`, the peer's answer to the token goes to `context.continue`. */
export type Progress =
  { status: 'continue'; token: Buffer } | { status: 'success'; token: Buffer | undefined };

/** A failed exchange. */
export interface ExchangeError extends MocketError {
  /** Tells the peer that it was refused, and no more. */
  readonly token: Buffer;
}

/** One end of an association: first an exchange of tokens, then protection for messages. */
export class SecurityContext {
  readonly #open: Opener;
  readonly #disposal = new AbortController();
  #negotiation: Negotiation | undefined;
  #association: Association | undefined;
  #peerIdentity: PeerIdentity | undefined;
  #state: ContextState = 'continuing';
  #isStepping = false;

  /** @internal */
  constructor(open: Opener) {
    this.#open = open;
  }

  get state(): ContextState {
    return this.#state;
  }

  /** Undefined until the context is established, like the two below. */
  get peerIdentity(): PeerIdentity | undefined {
    return this.#peerIdentity;
  }

  /** Those in force. */
  get associationOptions(): readonly AssociationOption[] | undefined {
    return this.#association?.proposal.associationOptions;
  }

  get delegationMode(): DelegationMode | undefined {
    return this.#association?.proposal.delegationMode;
  }

  /** Takes the peer's next token. A failure or an abort ends the context. */
  async continue(token: Uint8Array, options: Abortable = {}): Promise<Progress> {
    const copy = Buffer.from(checkOpaque('token', token));
    const signal = signalOf(options);
    signal?.throwIfAborted();
    this.#expect('continuing', 'take a token');
    if (this.#isStepping) throw failure('contextState', 'the last token is still being checked');
    const abort = (): boolean => {
      this.dispose();
      return true;
    };
    return new Wait<Progress>().follow(this.#step(copy)).onAbort(signal, abort).promise;
  }

  /** Seals a message for the peer's `reclaim`, as the association options say. */
  protect(message: Uint8Array | string): Buffer {
    const bytes = typeof message === 'string' ? Buffer.from(message) : message;
    return this.#protection().protect(checkOpaque('message', bytes));
  }

  /** Gives back what the peer protected, or throws. */
  reclaim(message: Uint8Array): Buffer {
    return this.#protection().reclaim(checkOpaque('message', message));
  }

  /** Lets go of the keys. A `continue` that is running then rejects. */
  dispose(): void {
    this.#end('disposed');
    if (this.#isStepping) this.#disposal.abort(this.#wrongState('finish'));
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.dispose();
  }

  /** @internal */
  protected onEstablished(_association: Association): void {}

  async #step(token: Buffer): Promise<Progress> {
    this.#negotiation ??= this.#open(token, this.#disposal.signal);
    this.#isStepping = true;
    try {
      const { done, value } = await this.#negotiation.next(token);
      if (done && this.#state === 'disposed') value.protection?.dispose?.();
      this.#expect('continuing', 'finish');
      if (!done) return { status: 'continue', token: value };
      this.#establish(value);
      return { status: 'success', token: value.token };
    } catch (cause) {
      this.#expect('continuing', 'finish');
      this.#end('failed');
      throw Object.assign(withCode('authentication', cause), { token: refusalToken() });
    } finally {
      this.#isStepping = false;
    }
  }

  #establish(association: Association): void {
    const { peerName: name, privileges = [], protection, proposal } = association;
    const mechanism = association.mechanism.name;
    this.#association = association;
    // A mistake in a user's mechanism must not pass for a proof.
    if (typeof name !== 'string' || name === '') throw unproven(`${mechanism} named no peer`);
    if (proposal.associationOptions.includes('integrity') && protection === undefined) {
      throw unproven(`${mechanism} did not provide the protection that was asked for`);
    }
    const claimed = privileges.length > 0 && { privileges: Object.freeze([...privileges]) };
    this.#peerIdentity = Object.freeze({ name, mechanism, ...claimed });
    this.#negotiation = undefined;
    this.#state = 'established';
    this.onEstablished(association);
  }

  #end(state: 'failed' | 'disposed'): void {
    this.#state = state;
    // Nobody is left to hear of a failure in the mechanism's clean-up.
    this.#negotiation?.return(undefined as never).catch(() => {});
    this.#negotiation = undefined;
    this.#association?.protection?.dispose?.();
    this.#association = undefined;
  }

  #protection(): Protection {
    this.#expect('established', 'protect or reclaim');
    const protection = this.#association?.protection;
    if (protection !== undefined) return protection;
    throw failure('unsupported', 'the association options of this context ask for no protection');
  }

  #expect(state: ContextState, action: string): void {
    if (this.#state !== state) throw this.#wrongState(action);
  }

  #wrongState(action: string): MocketError {
    return failure('contextState', `the context cannot ${action}: its state is "${this.#state}"`);
  }
}
