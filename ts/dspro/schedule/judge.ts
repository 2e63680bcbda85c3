import type { Config } from '../config/types.js';
import { centreOf } from '../geo/box.js';
import { distance } from '../geo/point.js';
import type { Message } from '../message.js';
import { knownNumber, type Metadata } from '../metadata.js';
import type { Peer } from '../network/peers.js';
import { isAddressedTo } from '../rank/address.js';
import { type Explanation, explain, withRule } from '../rank/explain.js';
import { extentOf } from '../rank/extent.js';
import { isTrack } from '../rank/novelty.js';
import { rank } from '../rank/rank.js';
import type { RankOptions, RankResult } from '../rank/result.js';
import { type Rule, ruleFor } from '../rank/rules.js';
import { CLOCK_TOLERANCE, type Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Recipients } from '../store/recipients.js';
import { NOWHERE_NEAR, tierOf, type Urgency } from './urgency.js';

const REMEMBERED_TRACKS = 10_000;
const UNKNOWN_TIME_RANK = 5;

export interface Decision {
  readonly result: RankResult;
  /** The rule that sends it although its rank would not. */
  readonly rule: Rule | undefined;
  readonly isToBeSent: boolean;
}

export interface JudgeParts {
  readonly nodeId: string;
  readonly config: Config;
  readonly recipients: Recipients;
  readonly clock: Clock;
}

/** Decides whether each message goes to one peer, by its rank and the rules above that, and how soon. */
export class Judge {
  readonly #parts: JudgeParts;
  readonly #peer: Peer;
  readonly #lastSent = new Recent<string, Metadata>(REMEMBERED_TRACKS);

  constructor(parts: JudgeParts, peer: Peer) {
    this.#parts = parts;
    this.#peer = peer;
  }

  /** The time by the peer's clock, which is the one that its areas of interest go by. */
  get now(): number {
    return this.#parts.clock.now() + (this.#peer.clockOffset ?? 0);
  }

  /** For a peer that has lost its store. */
  forget(): void {
    this.#lastSent.clear();
  }

  noteSent(message: Message): void {
    const { object, metadata } = message;
    // It may have gone this way for another peer.
    if (object && isTrack(metadata) && this.decide(message).isToBeSent) {
      this.#lastSent.set(object, metadata);
    }
  }

  decide(message: Message): Decision {
    const { id, context } = this.#peer;
    const result = rank(this.#metadataOf(message), context, this.#optionsFor(message));
    const isOwed =
      !result.matched && message.object !== undefined && this.#parts.recipients.isOwed(message, id);
    const rule = this.#ruleFor(message, result, isOwed);
    if (!message.isCancellation)
      return { result, rule, isToBeSent: result.matched || rule !== undefined };
    return { result, rule: 'replacement', isToBeSent: this.#parts.recipients.isOwed(message, id) };
  }

  /** As `decide`, but it names the rule that sent a message even once that has arrived. */
  review(message: Message): Decision {
    const { id, context } = this.#peer;
    const { object, isUpdate } = message;
    const result = rank(this.#metadataOf(message), context, this.#optionsFor(message));
    const hadEarlier = object !== undefined && isUpdate && this.#parts.recipients.has(object, id);
    const rule = ruleFor(message.metadata, context, result, hadEarlier);
    return { result, rule, isToBeSent: result.matched || rule !== undefined };
  }

  explain(message: Message): Explanation {
    const { id, context } = this.#peer;
    const explanation = explain(this.#metadataOf(message), context, this.#optionsFor(message));
    return withRule(explanation, this.review(message).rule, id);
  }

  urgencyOf(message: Message, { result, rule }: Decision): Urgency {
    const { id, context } = this.#peer;
    const { progress, path, info } = context.parts;
    // Updates take turns instead, or the nearest of many moving things would starve the rest.
    const extent = message.isUpdate ? undefined : extentOf(message.metadata);
    const from = progress.position ?? path?.waypoints[0];
    const isForLater =
      this.#parts.config.scheduler.enforceTiming && !rule && (result.partial?.time ?? 10) < 10;
    const tier = tierOf(message, isForLater);
    const metres = extent && from ? distance(from, centreOf(extent)) : NOWHERE_NEAR;
    if (isAddressedTo(message.metadata, id, info))
      return { tier, total: 10, timeRank: 10, distance: 0 };
    if (rule)
      return { tier, total: result.threshold, timeRank: UNKNOWN_TIME_RANK, distance: metres };
    // Rounded, so that nearness and not noise decides between equals.
    return {
      tier,
      total: Math.round(result.total * 100) / 100,
      timeRank: result.timeRank,
      distance: metres,
    };
  }

  #ruleFor({ metadata, epoch }: Message, result: RankResult, isOwed: boolean): Rule | undefined {
    const peer = this.#peer;
    // A publisher does not have what it made before it lost its store.
    const hasLostIt =
      result.reason === 'came-from-peer' && metadata.source === peer.id && epoch !== peer.epoch;
    return hasLostIt && isOwed ? 'replacement' : ruleFor(metadata, peer.context, result, isOwed);
  }

  #optionsFor({ object }: Message): RankOptions {
    const { nodeId, config } = this.#parts;
    const previous = object === undefined ? undefined : this.#lastSent.get(object);
    return { nodeId, config, now: this.now, previous };
  }

  /** The expiration rank compares `sourceTimestamp` with the time, so the two must be of one clock. */
  #metadataOf({ metadata, expiresAt, createdAt, supplier }: Message): Metadata {
    const lifetime = expiresAt === null ? undefined : knownNumber(metadata.expirationTime, 2);
    const stated = lifetime && knownNumber(metadata.sourceTimestamp);
    if (!lifetime || !stated) return metadata;
    const isForeign = supplier !== null && Math.abs(stated - createdAt) > CLOCK_TOLERANCE;
    const local = isForeign ? Math.min((expiresAt as number) - lifetime, createdAt) : stated;
    const sourceTimestamp = local + (this.#peer.clockOffset ?? 0);
    return Math.abs(sourceTimestamp - stated) < CLOCK_TOLERANCE
      ? metadata
      : { ...metadata, sourceTimestamp };
  }
}
