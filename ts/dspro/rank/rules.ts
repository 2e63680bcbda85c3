// The rules that stand above the rank: they send what it would hold back.

import type { NodeContext } from '../context/node-context.js';
import type { Metadata } from '../metadata.js';
import { qualifies } from '../qualifiers.js';
import { isAddressedTo } from './address.js';
import type { RankResult } from './result.js';

/** Each rule, in words. */
export const RULES = Object.freeze({
  addressed: 'it is addressed to the peer, and so goes whatever its rank',
  replacement: 'the peer was sent an earlier version, and so gets this one whatever its rank',
});

export type Rule = keyof typeof RULES;

/** Undefined where the rank decides. The sender's filters hold against every rule. */
export function ruleFor(
  metadata: Metadata,
  { nodeId, parts }: NodeContext,
  { matched, filtered }: RankResult,
  hasEarlierVersion: boolean,
): Rule | undefined {
  if (matched || filtered) return undefined;
  if (isAddressedTo(metadata, nodeId, parts.info)) {
    if (qualifies(metadata, parts.preferences.qualifiers)) return 'addressed';
  }
  return hasEarlierVersion ? 'replacement' : undefined;
}
