// The eight ranks, and the six of them that do not depend on place. Each is null when unknown.

import type { NodeInfo, RankName } from '../context/types.js';
import { predict, type Tree } from '../learning/tree.js';
import { fold, knownNumber, knownText, type Metadata } from '../metadata.js';
import type { Place } from './place.js';
import type { Profile } from './profile.js';

export function partialRanks(
  metadata: Metadata,
  { classifier }: Profile,
  place: Place,
  target: number | null,
  now: number,
): Record<RankName, number | null> {
  return {
    // Unlike the others, an unknown coordinate rank counts, as 0.
    coordinate: place.tooFar ? null : (place.coordinate ?? 0),
    time: place.time,
    expiration: expirationRank(metadata, now),
    importance: importanceRank(metadata),
    sourceReliability: knownNumber(metadata.sourceReliability, 0, 10) ?? null,
    informationContent: knownNumber(metadata.informationContent, 0, 10) ?? null,
    prediction: predictionRank(metadata, classifier),
    target,
  };
}

/** The share of its lifetime that a message has left. */
function expirationRank(metadata: Metadata, now: number): number | null {
  const lifetime = knownNumber(metadata.expirationTime);
  if (lifetime === undefined || lifetime <= 1) return null;
  const published = knownNumber(metadata.sourceTimestamp);
  if (published === undefined || published === 0 || published > now) return null;
  return 10 * Math.max(0, 1 - (now - published) / lifetime);
}

export function importanceRank(metadata: Metadata): number | null {
  const importance = knownNumber(metadata.importance, 0, 5);
  return importance === undefined ? null : 2 * importance;
}

function predictionRank(metadata: Metadata, classifier: Tree | null): number | null {
  if (classifier === null) return null;
  const useful = predict(classifier, metadata);
  return useful > 0.5 ? 10 * useful : 0;
}

/** A target id settles it; otherwise, the share of the stated role, team and mission that fit. */
export function targetRank(metadata: Metadata, peerId: string, peer: NodeInfo): number | null {
  const id = knownText(metadata.targetId);
  if (id !== undefined) return id === peerId || peer.userIds.includes(id) ? 10 : 0;

  const role = knownText(metadata.targetRole);
  const team = knownText(metadata.targetTeam);
  const mission = knownText(metadata.relevantMissions);
  const stated = (role ? 1 : 0) + (team ? 1 : 0) + (mission ? 1 : 0);
  if (stated === 0) return null;
  return (10 * (hit(role, peer.role) + hit(team, peer.team) + hit(mission, peer.mission))) / stated;
}

function hit(wanted: string | undefined, actual: string | undefined): number {
  return wanted && actual && fold(wanted) === fold(actual) ? 1 : 0;
}
