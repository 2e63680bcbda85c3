import type { MatchmakingConfig } from '../config/types.js';
import { knownText, type Metadata, presentText } from '../metadata.js';
import { fitsPattern } from '../pattern.js';
import type { Reason } from './result.js';

/** The first of the ranking node's own rules that keeps a message from a peer. */
export function filterFor(
  metadata: Metadata,
  peerId: string,
  nodeId: string | undefined,
  settings: MatchmakingConfig,
): Reason | undefined {
  const type = presentText(metadata.dataFormat);
  if (isExcluded(type, settings)) return 'excluded-type';
  if (isExcludedForPeer(type, peerId, settings)) return 'excluded-for-peer';

  const source = presentText(metadata.source);
  const pedigree = knownText(metadata.pedigree);
  if (source === peerId || isInPedigree(peerId, pedigree)) return 'came-from-peer';
  if (settings.localDataOnly && !isLocal(source, pedigree, nodeId)) return 'not-local';
  return undefined;
}

function isExcluded(type: string | undefined, { excludedTypes }: MatchmakingConfig): boolean {
  return type !== undefined && excludedTypes.length > 0 && excludedTypes.includes(type);
}

function isExcludedForPeer(
  type: string | undefined,
  peerId: string,
  { excludedTypesByPeer: rules }: MatchmakingConfig,
): boolean {
  return (
    rules.length > 0 && rules.some((rule) => rule.type === type && fitsPattern(rule.peer, peerId))
  );
}

function isInPedigree(id: string, pedigree: string | undefined): boolean {
  return pedigree?.split(';').some((holder) => holder.trim() === id) ?? false;
}

function isLocal(
  source: string | undefined,
  pedigree: string | undefined,
  nodeId: string | undefined,
): boolean {
  return pedigree === undefined && (source === undefined || source === nodeId);
}
