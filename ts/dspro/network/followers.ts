import { messageOf } from '../../mocket/errors.js';
import type { Withdraw } from '../adaptors/adaptor.js';
import type { NodeContext } from '../context/node-context.js';
import type { ContextVersions } from '../context/types.js';
import type { Core } from '../node/core.js';
import { packPosition, unpackVersions } from '../protocol/contexts.js';
import { type Body, MOST_NODES } from '../protocol/messages.js';
import { Alarm } from '../runtime/clock.js';
import type { Steps } from '../runtime/work.js';
import { CONTROL, type Neighbour } from './neighbour.js';

/** A move too small to change any rank waits this long for the next. */
const SMALL_MOVE_DELAY = 5000;

interface Follower {
  told: ContextVersions | undefined;
  /** A request is answered even if nothing is new, so that the follower knows its copy is good. */
  isOwedAnswer: boolean;
  withdrawPosition?: Withdraw;
}

/** Tells neighbours of each change to the contexts they follow: this node's, and those it relays. */
export class Followers {
  readonly #core: Core;
  readonly #followers = new Map<Neighbour, Map<string, Follower>>();
  readonly #changed = new Set<string>();
  readonly #flush: () => void;
  readonly #smallMove: Alarm;

  constructor(core: Core) {
    const { nodeId, context, neighbours, peers, clock, work } = core;
    this.#core = core;
    this.#flush = work.repeatable(() => this.#tellAll());
    this.#smallMove = new Alarm(clock, () => this.#announce(nodeId));
    context.on('change', (parts, isUrgent) => {
      if (isUrgent || parts.some((part) => part !== 'progress')) this.#announce(nodeId);
      else this.#smallMove.after(SMALL_MOVE_DELAY);
    });
    peers.on('change', ({ id }) => this.#announce(id));
    neighbours.on('up', (neighbour) => this.#followers.set(neighbour, new Map()));
    neighbours.on('down', (neighbour) => this.#followers.delete(neighbour));
    neighbours.handle('follow', (body, from) => this.#enrol(body, from));
    neighbours.handle('unfollow', (body, from) => this.#followers.get(from)?.delete(body.nodeId));
  }

  close(): void {
    this.#smallMove.stop();
  }

  #enrol({ nodeId, versions }: Body<'follow'>, from: Neighbour): void {
    const { config, routes, peers } = this.#core;
    if (nodeId !== this.#core.nodeId && !config.contextForwarding) return;
    const followed = this.#followers.get(from) as Map<string, Follower>;
    if (followed.size > 2 * MOST_NODES) throw new RangeError('it follows too many nodes');
    const told = versions ? unpackVersions(versions) : undefined;
    followed.set(nodeId, { told, isOwedAnswer: true });
    // Otherwise the answer waits for this node's own copy to be confirmed.
    if (nodeId === this.#core.nodeId || peers.get(nodeId)?.via === routes.to(nodeId)?.via) {
      this.#announce(nodeId);
    }
  }

  #announce(nodeId: string): void {
    this.#changed.add(nodeId);
    this.#flush();
  }

  *#tellAll(): Steps {
    const { nodeId: ownId, context, store, peers, warn } = this.#core;
    for (const nodeId of this.#changed) {
      this.#changed.delete(nodeId);
      for (const [neighbour, followed] of this.#followers) {
        const follower = followed.get(nodeId);
        const subject = nodeId === ownId ? { context, ...store.origin } : peers.get(nodeId);
        if (!follower || !subject) continue;
        try {
          this.#tell(neighbour, follower, subject.context, subject.epoch);
        } catch (error) {
          warn(`cannot send the context of ${nodeId}: ${messageOf(error)}`);
        }
        yield;
      }
    }
  }

  #tell(neighbour: Neighbour, follower: Follower, context: NodeContext, epoch: number): void {
    const { nodeId } = context;
    const update = context.updateSince(follower.told);
    const parts = Object.keys(update.parts);
    if (parts.length === 0 && !follower.isOwedAnswer) return;

    const hasOnlyMoved = parts.join() === 'progress' && !follower.isOwedAnswer;
    const position =
      hasOnlyMoved && packPosition(context, nodeId === this.#core.nodeId ? null : nodeId);
    if (position) {
      follower.withdrawPosition?.();
      const options = { ...CONTROL, isReplaceable: true };
      follower.withdrawPosition = neighbour.send('position', position, options);
    } else {
      neighbour.send('context', { nodeId, epoch, json: JSON.stringify(update) });
    }
    follower.told = context.versions;
    follower.isOwedAnswer = false;
  }
}
