import { defineConfig } from '../config/schema.js';
import type { NodeContext } from '../context/node-context.js';
import { RANK_NAMES, type RankName } from '../context/types.js';
import { asMetadata, type Metadata, presentText, withUsualNames } from '../metadata.js';
import type { Encounter } from './course.js';
import { extentOf } from './extent.js';
import { bestArea, placeOf, usefulDistanceOf, withInfluence } from './place.js';
import { type Profile, profileOf } from './profile.js';
import { rank } from './rank.js';
import { partialRanks, targetRank } from './ranks.js';
import { type RankOptions, type RankResult, REASONS } from './result.js';
import { RULES, type Rule, ruleFor } from './rules.js';

export interface ExplainedRank {
  /** One of the eight ranks, or `policy` and its attribute. */
  readonly name: string;
  /** Null if it is unknown. */
  readonly value: number | null;
  readonly weight: number;
  /** What the value was made from, or why there is none. */
  readonly basis: string;
}

export interface Explanation extends RankResult {
  /** The rule that sends it, if its rank would not. `RULES` has each in words. */
  readonly rule?: Rule;
  /** The decision and its reason, in a sentence. */
  readonly summary: string;
  /** Every rank, even where a filter, a veto or an override decided without it. */
  readonly ranks: readonly ExplainedRank[];
}

/** `rank`, with the workings. Slower, since it works out what `rank` can skip. */
export function explain(
  metadata: object,
  peer: NodeContext,
  options: RankOptions = {},
): Explanation {
  const { now = Date.now() } = options;
  const config = defineConfig(options.config);
  const result = rank(metadata, peer, { ...options, config, now });

  const message = withUsualNames(asMetadata(metadata));
  const profile = profileOf(peer.parts);
  const { symbolAttribute } = config.matchmaking;
  const { weights } = profile.preferences;
  const place = placeOf(message, profile, symbolAttribute, now);
  const target = targetRank(message, peer.nodeId, profile.info);
  const values = partialRanks(message, profile, place, target, now);
  const bases: Record<RankName, string> = {
    ...describePlace(message, profile, symbolAttribute, now),
    expiration: cite(message, 'sourceTimestamp', 'expirationTime'),
    importance: cite(message, 'importance'),
    sourceReliability: cite(message, 'sourceReliability'),
    informationContent: cite(message, 'informationContent'),
    prediction: profile.classifier ? "the peer's learnt tree" : 'the peer has learnt nothing yet',
    target: cite(message, 'targetId', 'targetRole', 'targetTeam', 'relevantMissions'),
  };
  const ranks = [
    ...RANK_NAMES.map((name) => ({
      name,
      value: values[name],
      weight: weights[name],
      basis: bases[name],
    })),
    ...profile.policies.map(({ attribute, weight, rankOf }) => ({
      name: `policy ${attribute}`,
      value: rankOf(message),
      weight,
      basis: cite(message, attribute),
    })),
  ];
  const verdict = result.matched ? 'Would be sent' : 'Would not be sent';
  const summary = `${verdict} to ${peer.nodeId}: ${REASONS[result.reason]}.`;
  const rule = ruleFor(message, peer, result, options.previous !== undefined);
  return withRule({ ...result, summary, ranks }, rule, peer.nodeId);
}

/** `matched` and `reason` stay the rank's. */
export function withRule(
  explanation: Explanation,
  rule: Rule | undefined,
  peerId: string,
): Explanation {
  if (rule === undefined) return explanation;
  return { ...explanation, rule, summary: `Would be sent to ${peerId}: ${RULES[rule]}.` };
}

function cite(message: Metadata, ...attributes: string[]): string {
  const given = attributes.flatMap((name) => {
    const value = Object.hasOwn(message, name) ? presentText(message[name]) : undefined;
    return value === undefined ? [] : [`${name} = ${value}`];
  });
  return given.join(', ') || `no ${attributes.join(' or ')}`;
}

function describePlace(
  message: Metadata,
  profile: Profile,
  symbolAttribute: string,
  now: number,
): { coordinate: string; time: string } {
  const both = (basis: string) => ({ coordinate: basis, time: basis });
  const extent = extentOf(message);
  if (extent === undefined) return both('the message has no location');

  const box = withInfluence(message, extent, profile, symbolAttribute);
  const encounter = profile.course?.encounter(box, Number.POSITIVE_INFINITY);
  const usefulDistance = usefulDistanceOf(message, profile);
  const offCourse = encounter && describeDistance(encounter, profile, usefulDistance);
  const area = bestArea(extent, profile.areas, now);
  if (area) {
    const inArea = `${Math.round(area.rank * 10)}% in the area ${area.name}`;
    return { coordinate: offCourse ? `${inArea}; ${offCourse}` : inArea, time: inArea };
  }
  if (!encounter || !offCourse) return both('the peer has no route and no position');
  if (profile.preferences.weights.coordinate === 0) return both('the coordinate weight is 0');
  if (encounter.distance > usefulDistance) return { coordinate: offCourse, time: 'too far away' };
  return { coordinate: offCourse, time: describeTime(encounter, profile) };
}

function describeDistance(encounter: Encounter, profile: Profile, usefulDistance: number): string {
  const from = profile.course?.isPoint ? 'the peer' : 'the route';
  if (encounter.overlaps) return `overlaps ${from}`;
  return `${Math.round(encounter.distance)} m from ${from}; useful within ${usefulDistance} m`;
}

function describeTime({ segmentsAhead }: Encounter, { path, course }: Profile): string {
  if (path === null) return 'the peer has no route';
  if (segmentsAhead === 0) return course?.isPoint ? 'where the peer is' : 'on the current segment';
  if (segmentsAhead < 0) return 'behind the peer, or on its way back to the route';
  return `${segmentsAhead} ${segmentsAhead === 1 ? 'segment' : 'segments'} ahead`;
}
