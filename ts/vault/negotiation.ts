// Picks the credentials, settles the terms, and runs a mechanism's handshake inside envelopes.

import { quote } from '../config/index.js';
import { MAX_TOKEN_BYTES } from '../mocket/credentials.js';
import { failure, messageOf } from '../mocket/errors.js';
import { type AssociationOption, type DelegationMode, withImplied } from './association.js';
import {
  CONTINUATION_HEADER,
  openingHeader,
  type Proposal,
  readContinuation,
  readOpening,
} from './envelope.js';
import { unproven } from './errors.js';
import type { Handshake, InitiatorTerms, Mechanism, Outcome, Principal } from './mechanism.js';

/** Fewer bytes than this cannot be counted on never to recur. */
const MIN_UNIQUE_BINDINGS = 16;

/** What usable credentials stand for. */
export interface Holder {
  readonly mechanism: Mechanism;
  readonly principal: Principal;
}

interface Channel {
  readonly channelBindings: Uint8Array;
  readonly uniqueBindings: boolean;
}

export interface ClientTerms extends Channel, Omit<InitiatorTerms, 'binding' | 'signal'> {}

export interface ServerTerms extends Channel {
  /** The least that a client must ask for. */
  readonly associationOptions: readonly AssociationOption[];
}

export interface Association extends Outcome {
  readonly mechanism: Mechanism;
  readonly proposal: Proposal;
  readonly token: Buffer | undefined;
}

export type Negotiation = AsyncGenerator<Buffer, Association, Buffer>;

/** Starts a negotiation, at a server with the client's first token. Only a bad argument throws. */
export type Opener = (token: Buffer, signal: AbortSignal) => Negotiation;

export function optionsOf(mechanism: Mechanism): readonly AssociationOption[] {
  return withImplied(mechanism.associationOptions ?? []);
}

export function delegationModesOf(mechanism: Mechanism): readonly DelegationMode[] {
  return [...new Set(['none' as const, ...(mechanism.delegationModes ?? [])])];
}

export function asClient({ mechanism, principal }: Holder, terms: ClientTerms): Opener {
  const { uniqueBindings, delegationMode, targetName, mechData } = terms;
  const associationOptions = withImplied(terms.associationOptions);
  const proposal = { uniqueBindings, associationOptions, delegationMode };
  checkHonoured(mechanism, proposal);
  if (mechData !== undefined && !mechanism.takesMechData) {
    throw failure('unsupported', `${mechanism.name} takes no mechData`);
  }
  const header = openingHeader(mechanism.name, proposal);
  const binding = Buffer.concat([header, bindingsOf(terms)]);

  async function* run(handshake: Handshake): Negotiation {
    const outcome = yield* envelop(handshake, await handshake.next(), header);
    return { ...outcome, mechanism, proposal };
  }
  return (_, signal) =>
    run(principal.initiate({ ...proposal, binding, signal, targetName, mechData }));
}

export function asServer(holders: readonly Holder[], terms: ServerTerms): Opener {
  const bindings = bindingsOf(terms);

  return async function* (token, signal) {
    const { mechanism: name, proposal, header, body } = readOpening(token);
    checkProposal(proposal, terms);
    const binding = Buffer.concat([header, bindings]);
    const refusals: unknown[] = [];
    for (const { mechanism, principal } of holdersOf(name, holders)) {
      let handshake: Handshake;
      let first: Step;
      try {
        checkHonoured(mechanism, proposal);
        handshake = principal.accept(body, { ...proposal, binding, signal });
        first = await handshake.next();
      } catch (error) {
        refusals.push(error);
        continue;
      }
      const outcome = yield* envelop(handshake, first, CONTINUATION_HEADER);
      return { ...outcome, mechanism, proposal };
    }
    if (refusals.length === 1) throw refusals[0];
    throw unproven([...new Set(refusals.map(messageOf))].join('; or '));
  };
}

type Step = IteratorResult<Uint8Array, Outcome>;

/** Runs the rest of a handshake. `header` goes before the first token that it sends. */
async function* envelop(
  handshake: Handshake,
  step: Step,
  header: Uint8Array,
): AsyncGenerator<Buffer, Omit<Association, 'mechanism' | 'proposal'>, Buffer> {
  try {
    while (!step.done) {
      const answer: Buffer = yield seal(header, step.value);
      step = await handshake.next(readContinuation(answer));
      header = CONTINUATION_HEADER;
    }
    return { ...step.value, token: step.value.token && seal(header, step.value.token) };
  } finally {
    await handshake.return(undefined as never);
  }
}

function seal(header: Uint8Array, body: Uint8Array): Buffer {
  const token = Buffer.concat([header, body]);
  if (token.length <= MAX_TOKEN_BYTES) return token;
  throw unproven(`a token of ${token.length} bytes is over the limit of ${MAX_TOKEN_BYTES}`);
}

/** A copy, since the caller may reuse its buffer. */
function bindingsOf({ channelBindings, uniqueBindings }: Channel): Buffer {
  if (uniqueBindings && channelBindings.length < MIN_UNIQUE_BINDINGS) {
    const least = `at least ${MIN_UNIQUE_BINDINGS} bytes`;
    throw new RangeError(`channelBindings must have ${least} when uniqueBindings is true`);
  }
  return Buffer.from(channelBindings);
}

function checkHonoured(
  mechanism: Mechanism,
  { associationOptions, delegationMode }: Proposal,
): void {
  const lacking = without(associationOptions, optionsOf(mechanism));
  if (lacking) throw failure('unsupported', `${mechanism.name} cannot provide ${lacking}`);
  if (!delegationModesOf(mechanism).includes(delegationMode)) {
    throw failure('unsupported', `${mechanism.name} cannot provide ${delegationMode} delegation`);
  }
}

function checkProposal(proposal: Proposal, terms: ServerTerms): void {
  if (proposal.uniqueBindings !== terms.uniqueBindings) {
    throw unproven('the two ends disagree on whether the channel bindings are unique');
  }
  const lacking = without(terms.associationOptions, proposal.associationOptions);
  if (lacking) throw unproven(`the client did not ask for ${lacking}, which this server requires`);
}

function without(wanted: readonly string[], given: readonly string[]): string {
  return wanted.filter((option) => !given.includes(option)).join(', ');
}

function holdersOf(name: string, holders: readonly Holder[]): Holder[] {
  const matching = holders.filter(({ mechanism }) => mechanism.name === name);
  if (matching.length > 0) return matching;
  const held = [...new Set(holders.map(({ mechanism }) => mechanism.name))].join(' and ');
  throw unproven(`the client uses ${quote(name)}, but this server has credentials for ${held}`);
}
