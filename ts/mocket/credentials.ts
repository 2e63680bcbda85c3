// What a connection knows of credentials. `mockets/vault` implements it, and keeps the keys.

/** From the global registry, so that credentials from a duplicate install are recognised. */
export const BEGIN_EXCHANGE = Symbol.for('mockets.Credentials.beginExchange');

/** No token is longer. A Kerberos ticket from Active Directory can take 48,000 bytes. */
export const MAX_TOKEN_BYTES = 0xffff;

/** Who the other end has proved to be. */
export interface PeerIdentity {
  readonly name: string;
  readonly mechanism: string;
  /** Present if the peer claimed any. The mechanism has checked them. */
  readonly privileges?: readonly string[];
}

export interface ExchangeTerms {
  role: 'client' | 'server';
  /** The exchange fails unless both ends give the same bytes. */
  channelBindings: Uint8Array;
  /** No other channel can have these bindings, which saves a third token. Both ends must agree. */
  uniqueBindings: boolean;
  /** For a client: the name that the server must prove. */
  targetName?: string | undefined;
}

/** One end's part in proving who both are. */
export interface Exchange {
  /**
   * Takes the peer's token, or nothing for a client's first step, and gives the token to send, if
   * any. One step runs at a time. A failure is final, and its message is for this end alone: tell
   * the peer only that it was refused.
   */
  step(token?: Uint8Array): Promise<Uint8Array | undefined>;
  /** Set by the step that proves the peer, which is the last, and may still give a token to send. */
  readonly peerIdentity: PeerIdentity | undefined;
  /** Safe at any time, and more than once. A step that is running then rejects. */
  dispose(): void;
}

/** Credentials from `mockets/vault`. */
export interface Credentials {
  /** `all` is every credential of this end, this one included. Only a server can have several. */
  [BEGIN_EXCHANGE](terms: ExchangeTerms, all: readonly Credentials[]): Exchange;
}

export type CredentialsList = readonly [Credentials, ...Credentials[]];

/** Throws if the credentials cannot be used, as when they have been disposed of. */
export function beginExchange(all: CredentialsList, terms: ExchangeTerms): Exchange {
  return all[0][BEGIN_EXCHANGE](terms, all);
}

/** Takes one credential or a list. */
export function checkCredentials(name: string, value: unknown): CredentialsList {
  const [first, ...rest]: unknown[] = Array.isArray(value) ? value : [value];
  if (isCredentials(first) && rest.every(isCredentials)) return [first, ...rest];
  throw wrongSecretType(name, 'credentials from mockets/vault, or a list of them', value);
}

function isCredentials(value: unknown): value is Credentials {
  return typeof value === 'object' && value !== null && BEGIN_EXCHANGE in value;
}

/** For an argument that a key could be mistaken for: it gives the value's type, never the value. */
export function wrongSecretType(name: string, expected: string, value: unknown): TypeError {
  const type = Object.prototype.toString.call(value).slice('[object '.length, -1);
  return new TypeError(`${name} must be ${expected}, not this value of type ${type}`);
}
