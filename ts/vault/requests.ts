// The arguments of the Vault's operations, and their checks.

import { checkBoolean, checkSignal } from '../mocket/checks.js';
import { checkCredentials, wrongSecretType } from '../mocket/credentials.js';
import type { Abortable } from '../mocket/waiting.js';
import {
  ASSOCIATION_OPTIONS,
  type AssociationOption,
  DELEGATION_MODES,
  type DelegationMode,
} from './association.js';
import {
  checkName,
  checkOpaque,
  checkSecret,
  checkText,
  listOf,
  oneOf,
  optional,
  unchecked,
} from './checks.js';
import { type Credentials, checkOwnCredentials } from './credentials.js';
import type { Mechanism } from './mechanism.js';

export interface AcquireRequest extends Abortable {
  /** A name or an OID. */
  mechanism: string;
  /** By default, the one that suits `authData`. */
  method?: string | undefined;
  securityName?: string | undefined;
  /** Each mechanism says what it takes. */
  authData?: unknown;
  privileges?: readonly string[] | undefined;
}

export interface ContinueRequest extends Abortable {
  credentials: Credentials;
  responseData: Uint8Array | string;
}

interface ContextRequest extends Abortable {
  /** Something that both ends know of their channel. The exchange fails if theirs differ. */
  channelBindings?: Uint8Array | string | undefined;
  /** No other channel can have these bindings, which saves a third token. Both ends must agree. */
  uniqueBindings?: boolean | undefined;
}

export interface InitRequest extends ContextRequest {
  credentials: Credentials;
  /** The name that the server must prove. */
  targetName?: string | undefined;
  /** By default, all that the mechanism has. */
  associationOptions?: readonly AssociationOption[] | undefined;
  delegationMode?: DelegationMode | undefined;
  /** If given, it must be that of the credentials. */
  mechanism?: string | undefined;
  mechData?: unknown;
}

export interface AcceptRequest extends ContextRequest {
  /** Of several, the first that accepts the token is used. */
  credentials: Credentials | readonly Credentials[];
  token: Uint8Array;
  /** Those that the client must have asked for. */
  associationOptions?: readonly AssociationOption[] | undefined;
}

const checkOptions = listOf(oneOf(ASSOCIATION_OPTIONS));
const signal = optional((_, value) => checkSignal(value));
const channel = {
  channelBindings: optional(checkSecret, Buffer.alloc(0)),
  uniqueBindings: optional(checkBoolean, false),
};

export const ACQUIRE = {
  mechanism: checkText,
  method: optional(checkText),
  securityName: optional(checkName),
  authData: unchecked,
  privileges: optional(listOf(checkName), Object.freeze([])),
  signal,
};

export const CONTINUE = { credentials: checkOwnCredentials, responseData: checkSecret, signal };

export const INIT = {
  credentials: checkOwnCredentials,
  targetName: optional(checkName),
  associationOptions: optional(checkOptions),
  delegationMode: optional(oneOf(DELEGATION_MODES), 'none'),
  mechanism: optional(checkText),
  mechData: unchecked,
  ...channel,
  signal,
};

export const ACCEPT = {
  credentials: checkCredentials,
  token: checkOpaque,
  associationOptions: optional(checkOptions, []),
  ...channel,
  signal,
};

export function checkMechanism(mechanism: Mechanism): void {
  if (typeof mechanism?.acquire !== 'function') {
    throw wrongSecretType('mechanism', 'an object with an acquire method', mechanism);
  }
  if (!/^[a-z][a-z\d-]{0,31}$/.test(checkText('mechanism.name', mechanism.name))) {
    const rule = 'a lower-case letter, then up to 31 more letters, digits or hyphens';
    throw new RangeError(`mechanism.name must be ${rule}`);
  }
  if (!/^[0-2](\.(0|[1-9]\d*))+$/.test(checkText('mechanism.oid', mechanism.oid))) {
    throw new RangeError('mechanism.oid must be in dotted form, such as 1.3.6.1.4.1.32473.1');
  }
  listOf(checkText)('mechanism.methods', mechanism.methods);
  checkOptions('mechanism.associationOptions', mechanism.associationOptions ?? []);
  listOf(oneOf(DELEGATION_MODES))('mechanism.delegationModes', mechanism.delegationModes ?? []);
}
