import type { NodeInfo } from '../context/types.js';
import { knownText, type Metadata } from '../metadata.js';
import { targetRank } from './ranks.js';

/** Stands for the target of a message to a team or a role. No name is empty. */
export const GROUP_TARGET = '';

/** The name that a message is addressed to, if it is addressed. A mission alone is only a topic. */
export function targetOf({ targetId, targetTeam, targetRole }: Metadata): string | undefined {
  const isToGroup = (knownText(targetTeam) ?? knownText(targetRole)) !== undefined;
  return knownText(targetId) ?? (isToGroup ? GROUP_TARGET : undefined);
}

export function isAddressedTo(metadata: Metadata, nodeId: string, info: NodeInfo): boolean {
  return targetOf(metadata) !== undefined && targetRank(metadata, nodeId, info) === 10;
}
