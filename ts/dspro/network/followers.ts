import { messageOf } from '../../mocket/errors.js';
import type { Withdraw } from '../adaptors/adaptor.js';
import type { Config } from '../config/types.js';
import type { NodeContext } from '../context/node-context.js';
import type { ContextVersions, PartName } from '../context/types.js';
import { packPosition, unpackVersions } from '../protocol/contexts.js';
import { type Body, MAX_NODES } from '../protocol/messages.js';
import { Alarm, CLOCK_TOLERANCE, type Clock } from '../runtime/clock.js';
import type { Warn } from '../runtime/warnings.js';
import type { Steps, Work } from '../runtime/work.js';
import { CONTROL, type Neighbour } from './neighbour.js';
import type { Peer, Peers } from './peers.js';
import type { Routes } from './routes.js';

/** A move too small to change any rank waits this long for the next. */
const SMALL_MOVE_DELAY = 5000;

type Subject = Pick<Peer, 'context' | 'epoch' | 'clockOffset'>;

interface Follower {
  told: ContextVersions | undefined;
  /** A request is answered even if nothing is new, so that the follower knows its copy is good. */
  isOwedAnswer: boolean;
  /** How the node's clock stood to this one's when the follower was last told its time. */
  toldOffset?: number | undefined;
  withdrawPosition?: Withdraw;
}

interface Parts {
  /** This node's own. */
  readonly context: NodeContext;
  readonly epoch: number;
  readonly config: Config;
  readonly peers: Peers;
  readonly routes: Routes;
  readonly clock: Clock;
  readonly work: Work;
  readonly warn: Warn;
}

/** Tells neighbours of each change to the contexts they follow: this node's, and those it relays. */
export class Followers {
  readonly #parts: Parts;
  readonly #nodeId: string;
  readonly #followers = new Map<Neighbour, Map<string, Follower>>();
  readonly #changed = new Set<string>();
  readonly #flush: () => void;
  readonly #smallMove: Alarm;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#nodeId = parts.context.nodeId;
    this.#flush = parts.work.repeatable(() => this.#tellAll());
    this.#smallMove = new Alarm(parts.clock, () => this.announce(this.#nodeId));
  }

  onOwnChange(parts: readonly PartName[], isUrgent: boolean): void {
    if (isUrgent || parts.some((part) => part !== 'progress')) this.announce(this.#nodeId);
    else this.#smallMove.after(SMALL_MOVE_DELAY);
  }

  /** This node's followers need its new time. */
  onClockStep(): void {
    for (const followed of this.#followers.values()) {
      const follower = followed.get(this.#nodeId);
      if (follower) follower.isOwedAnswer = true;
    }
    this.announce(this.#nodeId);
  }

  onUp(neighbour: Neighbour): void {
    this.#followers.set(neighbour, new Map());
  }

  onDown(neighbour: Neighbour): void {
    this.#followers.delete(neighbour);
  }

  onUnfollow({ nodeId }: Body<'unfollow'>, from: Neighbour): void {
    this.#followers.get(from)?.delete(nodeId);
  }

  close(): void {
    this.#smallMove.stop();
  }

  onFollow({ nodeId, versions }: Body<'follow'>, from: Neighbour): void {
    const { config, routes, peers } = this.#parts;
    if (nodeId !== this.#nodeId && !config.contextForwarding) return;
    const followed = this.#followers.get(from) as Map<string, Follower>;
    if (followed.size > 2 * MAX_NODES) throw new RangeError('it follows too many nodes');
    const told = versions ? unpackVersions(versions) : undefined;
    followed.set(nodeId, { told, isOwedAnswer: true });
    const via = routes.to(nodeId)?.via;
    // Otherwise the answer waits for this node's own copy to be confirmed.
    if (nodeId === this.#nodeId || (via && via === peers.get(nodeId)?.via)) {
      this.announce(nodeId);
    }
  }

  announce(nodeId: string): void {
    this.#changed.add(nodeId);
    this.#flush();
  }

  *#tellAll(): Steps {
    const { context, epoch, peers, warn } = this.#parts;
    for (const nodeId of this.#changed) {
      this.#changed.delete(nodeId);
      for (const [neighbour, followed] of this.#followers) {
        const follower = followed.get(nodeId);
        const subject =
          nodeId === this.#nodeId ? { context, epoch, clockOffset: 0 } : peers.get(nodeId);
        if (!follower || !subject) continue;
        try {
          this.#tell(neighbour, follower, subject);
        } catch (error) {
          warn(`cannot send the context of ${nodeId}: ${messageOf(error)}`);
        }
        yield;
      }
    }
  }

  #tell(neighbour: Neighbour, follower: Follower, { context, epoch, clockOffset }: Subject): void {
    const { nodeId } = context;
    const update = context.updateSince(follower.told);
    const parts = Object.keys(update.parts);
    follower.isOwedAnswer ||=
      Math.abs((clockOffset ?? 0) - (follower.toldOffset ?? 0)) > CLOCK_TOLERANCE;
    if (parts.length === 0 && !follower.isOwedAnswer) return;

    const hasOnlyMoved = parts.join() === 'progress' && !follower.isOwedAnswer;
    const position = hasOnlyMoved && packPosition(context, nodeId === this.#nodeId ? null : nodeId);
    if (position) {
      follower.withdrawPosition?.();
      const options = { ...CONTROL, isReplaceable: true };
      follower.withdrawPosition = neighbour.send('position', position, options);
    } else {
      const time =
        clockOffset === undefined ? undefined : Math.round(this.#parts.clock.now() + clockOffset);
      neighbour.send('context', { nodeId, epoch, json: JSON.stringify(update), time });
      follower.toldOffset = clockOffset;
    }
    follower.told = context.versions;
    follower.isOwedAnswer = false;
  }
}
