import { defineConfig } from '../config/schema.js';
import type { Config } from '../config/types.js';
import { NodeContext } from '../context/node-context.js';
import { type Preferences, RANK_NAMES } from '../context/types.js';
import { asMetadata, type Metadata, withUsualNames } from '../metadata.js';
import { qualifies } from '../qualifiers.js';
import { filterFor } from './filters.js';
import { type Novelty, noveltyOf, withNovelty } from './novelty.js';
import { type Place, placeOf } from './place.js';
import { type Profile, profileOf } from './profile.js';
import { importanceRank, partialRanks, targetRank } from './ranks.js';
import type { Outcome, RankOptions, RankResult, Reason } from './result.js';

const DEFAULT_CONFIG: Config = defineConfig();
const DEFAULT_THRESHOLD = 6;
const UNKNOWN_TIME_RANK = 5;
/** Lets an average that equals the threshold on paper reach it in floating point. */
const ROUNDING = 1e-9;

/** A total before it meets the threshold, with the reason that stands if it is high enough. */
interface Score
  extends Pick<RankResult, 'outcome' | 'total' | 'timeRank' | 'partial' | 'policies'> {
  readonly reason: Reason;
}

/** The two sums of a weighted average. */
interface Sums {
  ranks: number;
  weights: number;
}

/** Decides whether a message should be sent to a peer, and how urgently. It changes nothing. */
export function rank(metadata: object, peer: NodeContext, options: RankOptions = {}): RankResult {
  const { now = Date.now() } = options;
  if (!(peer instanceof NodeContext)) throw new TypeError('peer must be a NodeContext');
  if (!Number.isFinite(now)) throw new TypeError('now must be a time in milliseconds');
  const config = defineConfig(options.config ?? DEFAULT_CONFIG);
  const message = withUsualNames(asMetadata(metadata));
  const previous = options.previous && withUsualNames(asMetadata(options.previous, 'previous'));
  const profile = profileOf(peer.parts);
  const threshold = thresholdFor(config, profile.preferences);

  const filter = filterFor(
    message,
    peer.nodeId,
    options.nodeId ?? config.nodeId,
    config.matchmaking,
  );
  if (filter) return refusal('filtered', filter, threshold);

  const target = targetRank(message, peer.nodeId, profile.info);
  let score: Score;
  if (profile.preferences.strictTarget && target !== null) {
    if (target === 0) return refusal('target-veto', 'wrong-target', threshold);
    score = override(target, 'targeted');
  } else if (importanceRank(message) === 10) {
    score = override(10, 'top-importance');
  } else {
    const place = placeOf(message, profile, config.matchmaking.symbolAttribute, now);
    if (place.tooFar) return refusal('distance-veto', 'too-far', threshold);
    score = average(message, profile, place, target, now);
  }

  const { position } = profile.progress;
  const novelty = previous ? noveltyOf(message, previous, position, config.matchmaking) : null;
  return decide(score, novelty, qualifies(message, profile.preferences.qualifiers), threshold);
}

/** The stricter of the sender's and the peer's thresholds, or 6 if neither has one. */
function thresholdFor({ scheduler }: Config, peer: Preferences): number {
  if (scheduler.threshold === undefined) return peer.threshold ?? DEFAULT_THRESHOLD;
  return Math.max(scheduler.threshold, peer.threshold ?? 0);
}

function refusal(outcome: Outcome, reason: Reason, threshold: number): RankResult {
  return {
    outcome,
    matched: false,
    reason,
    filtered: outcome === 'filtered',
    total: 0,
    timeRank: 0,
    threshold,
    partial: null,
    policies: null,
    novelty: null,
  };
}

function override(total: number, reason: Reason): Score {
  return { outcome: 'override', reason, total, timeRank: total, partial: null, policies: null };
}

function average(
  message: Metadata,
  profile: Profile,
  place: Place,
  target: number | null,
  now: number,
): Score {
  const { weights, considerFutureSegments } = profile.preferences;
  const sums: Sums = { ranks: 0, weights: 0 };
  const partial = partialRanks(message, profile, place, target, now);
  for (const name of RANK_NAMES) partial[name] = count(sums, partial[name], weights[name]);
  const policies: (number | null)[] = [];
  for (const policy of profile.policies) {
    const value = policy.rankOf(message);
    count(sums, value, policy.weight);
    policies.push(value);
  }
  const isUnwanted = place.onAnotherSegment && !considerFutureSegments;
  return {
    outcome: 'average',
    reason: isUnwanted ? 'another-segment' : 'reaches-threshold',
    total: sums.weights > 0 ? Math.min(10, sums.ranks / sums.weights) : 0,
    timeRank: place.time ?? UNKNOWN_TIME_RANK,
    partial,
    policies,
  };
}

/** Adds a rank to the sums and returns it, or returns null if it does not count. */
function count(sums: Sums, value: number | null, weight: number): number | null {
  if (value === null || weight === 0) return null;
  sums.ranks += value * weight;
  sums.weights += weight;
  return value;
}

function decide(
  score: Score,
  novelty: Novelty | null,
  isQualified: boolean,
  threshold: number,
): RankResult {
  const total = withNovelty(score.total, novelty);
  let objection: Reason | undefined;
  if (!isQualified) objection = 'not-qualified';
  else if (score.reason === 'another-segment') objection = score.reason;
  else if (total < threshold - ROUNDING) {
    objection = novelty === 'insignificant' ? 'insignificant-update' : 'below-threshold';
  }
  return {
    outcome: score.outcome,
    matched: objection === undefined,
    reason: objection ?? score.reason,
    filtered: false,
    total,
    timeRank: score.timeRank,
    threshold,
    partial: score.partial,
    policies: score.policies,
    novelty,
  };
}
