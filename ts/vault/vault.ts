import { quote } from '../config/index.js';
import { failure, type MocketError } from '../mocket/errors.js';
import { Wait } from '../mocket/waiting.js';
import type { AssociationOption, DelegationMode } from './association.js';
import { checkShape, checkText } from './checks.js';
import type { Progress } from './context.js';
import { Credentials, holderOf, isChallenge, resume } from './credentials.js';
import { acquisitionError } from './errors.js';
import type { Acquisition, Mechanism } from './mechanism.js';
import { ed25519 } from './mechanisms/ed25519.js';
import { kerberos } from './mechanisms/kerberos.js';
import { psk } from './mechanisms/psk.js';
import { asClient, asServer, delegationModesOf, optionsOf } from './negotiation.js';
import {
  ACCEPT,
  ACQUIRE,
  type AcceptRequest,
  type AcquireRequest,
  CONTINUE,
  type ContinueRequest,
  checkMechanism,
  INIT,
  type InitRequest,
} from './requests.js';
import { ClientSecurityContext, ServerSecurityContext } from './roles.js';

export interface SupportedMech {
  mechanism: string;
  oid: string;
  associationOptions: readonly AssociationOption[];
  delegationModes: readonly DelegationMode[];
}

export interface Acquired {
  status: 'success' | 'continue';
  credentials: Credentials;
  /** With `'continue'`: what `continueAcquisition` needs. */
  continuationData?: string;
  /** With `'success'`: whatever else the mechanism has to tell. */
  authSpecificData?: unknown;
}

/** Acquires credentials, and makes security contexts from them. */
export class Vault {
  readonly #mechanisms: Mechanism[] = [psk, ed25519, kerberos];

  get supportedMechOids(): string[] {
    return this.#mechanisms.map(({ oid }) => oid);
  }

  getSupportedMechs(): SupportedMech[] {
    return this.#mechanisms.map((mechanism) => ({
      mechanism: mechanism.name,
      oid: mechanism.oid,
      associationOptions: optionsOf(mechanism),
      delegationModes: delegationModesOf(mechanism),
    }));
  }

  getSupportedAuthenMethods(mechanism: string): string[] {
    return [...this.#find(checkText('mechanism', mechanism)).methods];
  }

  /** Adds a mechanism to this vault alone. */
  register(mechanism: Mechanism): void {
    checkMechanism(mechanism);
    const { name, oid } = mechanism;
    const rival = this.#mechanisms.find((each) => each.name === name || each.oid === oid);
    if (rival) throw badParam(`${rival.name} (${rival.oid}) is already registered`);
    this.#mechanisms.push(mechanism);
  }

  async acquireCredentials(request: AcquireRequest): Promise<Acquired> {
    const { mechanism: name, signal, ...asked } = checkShape('request', request, ACQUIRE);
    const mechanism = this.#find(name);
    if (asked.method !== undefined && !mechanism.methods.includes(asked.method)) {
      throw badParam(`the method must be one of ${mechanism.methods.join(', ')}`);
    }
    if (asked.privileges.length > 0 && !mechanism.takesPrivileges) {
      throw failure('unsupported', `${mechanism.name} cannot prove privileges`);
    }
    const acquisition = await acquire(async () => mechanism.acquire(asked), signal);
    return report(new Credentials(mechanism, acquisition, asked.privileges), acquisition);
  }

  /** If this rejects, as for a wrong passphrase, it can be called again. */
  async continueAcquisition(request: ContinueRequest): Promise<Acquired> {
    const { credentials, responseData, signal } = checkShape('request', request, CONTINUE);
    return report(credentials, await acquire(() => resume(credentials, responseData), signal));
  }

  async initSecurityContext(
    request: InitRequest,
  ): Promise<Progress & { context: ClientSecurityContext }> {
    const { credentials, mechanism, signal, ...terms } = checkShape('request', request, INIT);
    const holder = holderOf(credentials);
    if (mechanism !== undefined && this.#find(mechanism).name !== credentials.mechanism) {
      throw badParam(`the credentials are for ${credentials.mechanism}, not ${mechanism}`);
    }
    const associationOptions = terms.associationOptions ?? optionsOf(holder.mechanism);
    const context = new ClientSecurityContext(asClient(holder, { ...terms, associationOptions }));
    return { ...(await context.continue(new Uint8Array(), { signal })), context };
  }

  async acceptSecurityContext(
    request: AcceptRequest,
  ): Promise<Progress & { context: ServerSecurityContext }> {
    const { credentials, token, signal, ...terms } = checkShape('request', request, ACCEPT);
    const context = new ServerSecurityContext(asServer(credentials.map(holderOf), terms));
    return { ...(await context.continue(token, { signal })), context };
  }

  #find(wanted: string): Mechanism {
    const found = this.#mechanisms.find(({ name, oid }) => wanted === name || wanted === oid);
    if (found) return found;
    const known = this.#mechanisms.map(({ name }) => name).join(', ');
    throw badParam(`there is no mechanism ${quote(wanted)}; this vault has ${known}`);
  }
}

function badParam(message: string): MocketError {
  return failure('badParam', `BAD_PARAM: ${message}`);
}

function acquire(
  step: () => Promise<Acquisition>,
  signal: AbortSignal | undefined,
): Promise<Acquisition> {
  signal?.throwIfAborted();
  const acquiring = step().catch((error) => Promise.reject(acquisitionError(error)));
  return new Wait<Acquisition>().follow(acquiring).onAbort(signal).promise;
}

function report(credentials: Credentials, acquisition: Acquisition): Acquired {
  if (isChallenge(acquisition)) {
    return { status: 'continue', credentials, continuationData: acquisition.continuationData };
  }
  return { status: 'success', credentials, authSpecificData: acquisition.authSpecificData };
}
