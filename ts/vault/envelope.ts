// The header that the Vault puts before a mechanism's tokens. docs/vault.md defines it.

import { MAX_TOKEN_BYTES } from '../mocket/credentials.js';
import { DELEGATION_MODES, PROTECTIONS, withImplied } from './association.js';
import { malformed, unproven } from './errors.js';
import type { Terms } from './mechanism.js';
import { encodeName, Reader } from './reader.js';

const VERSION = 1;

const REFUSAL = 0;
const CONTINUATION = 1;
const BUILT_IN_OPENINGS = new Map([
  ['psk', 2],
  ['ed25519', 3],
  ['kerberos', 4],
]);
const NAMED_OPENING = 255;

const UNIQUE_BINDINGS = 0x10;
const DELEGATION_SHIFT = 5;

export const CONTINUATION_HEADER = Uint8Array.of(VERSION, CONTINUATION);

/** What a client asks for in its first token. */
export type Proposal = Omit<Terms, 'binding' | 'signal'>;

export interface Opening {
  mechanism: string;
  proposal: Proposal;
  header: Buffer;
  body: Buffer;
}

/** The same whatever went wrong, so that it teaches an attacker nothing. */
export function refusalToken(): Buffer {
  return Buffer.of(VERSION, REFUSAL);
}

export function openingHeader(mechanism: string, proposal: Proposal): Buffer {
  let flags = DELEGATION_MODES.indexOf(proposal.delegationMode) << DELEGATION_SHIFT;
  if (proposal.uniqueBindings) flags |= UNIQUE_BINDINGS;
  for (const [bit, option] of PROTECTIONS.entries()) {
    if (proposal.associationOptions.includes(option)) flags |= 1 << bit;
  }
  const type = BUILT_IN_OPENINGS.get(mechanism);
  if (type !== undefined) return Buffer.of(VERSION, type, flags);
  return Buffer.concat([Uint8Array.of(VERSION, NAMED_OPENING, flags), encodeName(mechanism)]);
}

export function readOpening(token: Buffer): Opening {
  const reader = new Reader(token);
  const type = readType(reader, token);
  const builtIn = [...BUILT_IN_OPENINGS].find(([, each]) => each === type)?.[0];
  if (builtIn === undefined && type !== NAMED_OPENING) {
    throw malformed("it is not a client's first token");
  }
  const flags = reader.byte();
  const delegationMode = DELEGATION_MODES[flags >> DELEGATION_SHIFT];
  if (delegationMode === undefined) throw malformed('it has unknown flags');
  const proposal = {
    associationOptions: withImplied(PROTECTIONS.filter((_, bit) => flags & (1 << bit))),
    uniqueBindings: (flags & UNIQUE_BINDINGS) !== 0,
    delegationMode,
  };
  const mechanism = builtIn ?? reader.name();
  const body = reader.rest();
  return { mechanism, proposal, header: token.subarray(0, token.length - body.length), body };
}

export function readContinuation(token: Buffer): Buffer {
  const reader = new Reader(token);
  const type = readType(reader, token);
  if (type === CONTINUATION) return reader.rest();
  if (type !== REFUSAL) throw malformed('it does not continue an exchange');
  const causes = 'it does not trust these credentials, has another name, or is on another channel';
  throw unproven(`the peer refused: ${causes}; its own error says which`);
}

function readType(reader: Reader, token: Buffer): number {
  if (token.length > MAX_TOKEN_BYTES) throw malformed(`it is over ${MAX_TOKEN_BYTES} bytes`);
  const version = reader.byte();
  if (version === VERSION) return reader.byte();
  throw unproven(`the peer's token has version ${version}, but this release reads only ${VERSION}`);
}
