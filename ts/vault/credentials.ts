import {
  BEGIN_EXCHANGE,
  type Exchange,
  type ExchangeTerms,
  type Credentials as MocketCredentials,
  wrongSecretType,
} from '../mocket/credentials.js';
import { failure } from '../mocket/errors.js';
import { exchangeFor } from './exchange.js';
import type { Acquisition, Challenge, Mechanism } from './mechanism.js';
import type { Holder } from './negotiation.js';

/** Kept outside the objects, where neither inspection nor serialisation can reach a key. */
const contents = new WeakMap<object, { mechanism: Mechanism; acquisition: Acquisition }>();

/** The means to prove one name. They come from a `Vault`, and serve any number of connections. */
export class Credentials implements MocketCredentials {
  readonly mechanism: string;
  readonly privileges: readonly string[];

  /** @internal */
  constructor(mechanism: Mechanism, acquisition: Acquisition, privileges: readonly string[]) {
    this.mechanism = mechanism.name;
    this.privileges = privileges;
    contents.set(this, { mechanism, acquisition });
  }

  get state(): 'continuing' | 'valid' | 'disposed' {
    const held = contents.get(this);
    if (held === undefined) return 'disposed';
    return isChallenge(held.acquisition) ? 'continuing' : 'valid';
  }

  /** The name that they prove, while they are valid. */
  get securityName(): string | undefined {
    return this.state === 'valid' ? holderOf(this).principal.name : undefined;
  }

  /** Lets go of the keys. Contexts and connections that exist are not affected. */
  dispose(): void {
    contents.delete(this);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.dispose();
  }

  [BEGIN_EXCHANGE](terms: ExchangeTerms, all: readonly MocketCredentials[]): Exchange {
    return exchangeFor(all.map(holderOf), terms);
  }
}

export function isChallenge(acquisition: Acquisition): acquisition is Challenge {
  return 'continuationData' in acquisition;
}

export function checkOwnCredentials(name: string, value: unknown): Credentials {
  if (value instanceof Credentials) return value;
  throw wrongSecretType(name, 'credentials from this copy of mockets/vault', value);
}

export function holderOf(credentials: unknown): Holder {
  const { mechanism, acquisition } = contentsOf(credentials);
  if (!isChallenge(acquisition)) return { mechanism, principal: acquisition };
  const wanted = acquisition.continuationData;
  throw failure('credentials', `the credentials need continueAcquisition first: ${wanted}`);
}

/** Answers the challenge that the credentials are waiting on. If that fails, they wait on. */
export async function resume(credentials: Credentials, response: Uint8Array): Promise<Acquisition> {
  const held = contentsOf(credentials);
  if (!isChallenge(held.acquisition)) {
    throw failure('credentials', 'the credentials are complete, so there is nothing to continue');
  }
  held.acquisition = await held.acquisition.resume(response);
  return held.acquisition;
}

function contentsOf(credentials: unknown): { mechanism: Mechanism; acquisition: Acquisition } {
  const held = contents.get(checkOwnCredentials('credentials', credentials));
  if (held === undefined) throw failure('credentials', 'the credentials have been disposed of');
  return held;
}
