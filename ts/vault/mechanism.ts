// What a mechanism gives the Vault. The built-in ones use nothing that a user's cannot.

import type { AssociationOption, DelegationMode } from './association.js';

export interface Mechanism {
  /** Up to 32 lower-case letters, digits and hyphens. */
  readonly name: string;
  /** In dotted form. */
  readonly oid: string;
  /** The ways to acquire credentials. */
  readonly methods: readonly string[];
  /** Those that it can honour, besides trust in both ends, which every mechanism must establish. */
  readonly associationOptions?: readonly AssociationOption[];
  /** Those that it can honour, besides `'none'`. */
  readonly delegationModes?: readonly DelegationMode[];
  /** Whether it can prove privileges to a peer. */
  readonly takesPrivileges?: boolean;
  /** Whether it reads `mechData`. */
  readonly takesMechData?: boolean;
  acquire(request: AcquisitionRequest): Acquisition | Promise<Acquisition>;
}

export interface AcquisitionRequest {
  /** One of the mechanism's `methods`, if the caller chose. */
  readonly method: string | undefined;
  readonly securityName: string | undefined;
  readonly authData: unknown;
  readonly privileges: readonly string[];
}

export type Acquisition = Principal | Challenge;

/** An acquisition that needs something more from the user. */
export interface Challenge {
  /** Says what that is. */
  readonly continuationData: string;
  resume(responseData: Uint8Array): Acquisition | Promise<Acquisition>;
}

/** Someone who can prove a name. The Vault never shows this object, so it may hold keys. */
export interface Principal {
  readonly name: string;
  /** Handed to whoever acquired the credentials. */
  readonly authSpecificData?: unknown;
  /** At least 32 random bytes that every member of a group has, for messages to them all. */
  readonly groupSecret?: Uint8Array;
  initiate(terms: InitiatorTerms): Handshake;
  accept(token: Buffer, terms: Terms): Handshake;
}

export interface Terms {
  /** The channel bindings and the terms below. A handshake must fail if the peer's bytes differ. */
  readonly binding: Buffer;
  /** Unless this is true, the server must challenge the client, whose token may be a replay. */
  readonly uniqueBindings: boolean;
  readonly associationOptions: readonly AssociationOption[];
  readonly delegationMode: DelegationMode;
  /** Aborted if the context is disposed of while the handshake is at work. */
  readonly signal: AbortSignal;
}

export interface InitiatorTerms extends Terms {
  readonly targetName: string | undefined;
  readonly mechData: unknown;
}

/** Yields each token that needs an answer, and gets the answer. It throws to refuse the peer. */
export type Handshake =
  Generator<Uint8Array, Outcome, Buffer> | AsyncGenerator<Uint8Array, Outcome, Buffer>;

export interface Outcome {
  readonly peerName: string;
  readonly privileges?: readonly string[] | undefined;
  /** The last token, if this end sends it. */
  readonly token?: Uint8Array | undefined;
  /** Required if the association options include `'integrity'`. */
  readonly protection?: Protection | undefined;
  /** At a server: the client, if it delegated. */
  readonly delegated?: Principal | undefined;
}

export interface Protection {
  protect(message: Uint8Array): Buffer;
  /** Throws unless the peer protected this message, and the association options let it in. */
  reclaim(message: Uint8Array): Buffer;
  dispose?(): void;
}
