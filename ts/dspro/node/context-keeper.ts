import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../config/index.js';
import { messageOf } from '../../mocket/errors.js';
import { NodeContext } from '../context/node-context.js';
import { PART_NAMES } from '../context/schema.js';
import type { ContextParts, PartName } from '../context/types.js';
import { lastHeard, type Peer, type Peers } from '../network/peers.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import type { Report, Warn } from '../runtime/warnings.js';
import type { Saved } from '../store/contexts.js';
import type { Store } from '../store/store.js';

/** No node's id holds a colon. */
const OWN = ':own';
/** A hub hears of moves all the time, so they share a commit. */
const PEER_DELAY = 250;

interface Parts {
  /** This node's own, as its configuration has made it. */
  readonly context: NodeContext;
  readonly store: Store;
  readonly peers: Peers;
  readonly clock: Clock;
  readonly warn: Warn;
  readonly report: Report;
}

/** Keeps this node's context, and the last that it heard of every other, from one run to the next. */
export class ContextKeeper {
  readonly #parts: Parts;
  readonly #alarm: Alarm;
  /** What the configuration gave this run. */
  readonly #configured: ContextParts;
  /** By node, what has changed since it was saved. */
  readonly #unsaved = new Map<string, Set<string>>();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#configured = parts.context.parts;
    this.#alarm = new Alarm(parts.clock, () => this.#save());
  }

  restore(): void {
    const { store, warn } = this.#parts;
    const others: Peer[] = [];
    for (const node of store.contexts.nodes()) {
      try {
        const saved = store.contexts.load(node);
        if (node === OWN) this.#restoreOwn(saved);
        else others.push(peerFrom(node, saved));
      } catch (error) {
        warn(
          `the stored context of ${node === OWN ? 'this node' : quote(node)} is passed over: ${messageOf(error)}`,
        );
      }
    }
    for (const peer of others.sort((a, b) => a.heardAt - b.heardAt))
      this.#parts.peers.restore(peer);
    this.onOwnChange([...PART_NAMES, 'paths', 'configured']);
  }

  onOwnChange(names: readonly (PartName | 'paths' | 'configured')[]): void {
    this.#note(OWN, names);
    this.#alarm.soon();
  }

  /** Also for one that has gone out of reach or been forgotten. */
  onPeerChange(id: string, names: readonly PartName[] = []): void {
    this.#note(id, names);
    this.#alarm.after(PEER_DELAY);
  }

  close(): void {
    for (const { id, via } of this.#parts.peers) if (via) this.#note(id, []);
    this.#save();
    this.#alarm.stop();
  }

  #note(node: string, names: readonly string[]): void {
    this.#unsaved.set(node, new Set([...(this.#unsaved.get(node) ?? []), ...names]));
  }

  /** What the configuration has changed since the last run wins over what that run had set. */
  #restoreOwn({ paths, configured, ...saved }: Saved): void {
    const { context, store } = this.#parts;
    const now = JSON.parse(JSON.stringify(this.#configured)) as Record<PartName, Saved>;
    const before = configured as Record<PartName, Saved>;
    const parts: Saved = { ...saved };
    for (const name of ['info', 'preferences'] as const) {
      const fields = Object.keys({ ...before[name], ...now[name] });
      const changed = fields.filter(
        (field) => !isDeepStrictEqual(before[name][field], now[name][field]),
      );
      const merged = {
        ...(saved[name] as Saved),
        ...Object.fromEntries(changed.map((field) => [field, now[name][field]])),
      };
      parts[name] = JSON.parse(JSON.stringify(merged));
    }
    if (!isDeepStrictEqual(before.path, now.path)) {
      const { position } = saved.progress as Saved;
      Object.assign(parts, { path: now.path, progress: { position, ...now.progress } });
    }
    // The learner has its own record of its tree.
    if (store.loadLearning() !== undefined) delete parts.classifier;
    context.restore(parts, paths);
  }

  #save(): void {
    const { store, context, peers, report } = this.#parts;
    const changes = Array.from(this.#unsaved, ([node, names]): [string, Saved | undefined] => {
      const pick = (all: Saved): Saved =>
        Object.fromEntries([...names].map((name) => [name, all[name]]));
      if (node === OWN)
        return [
          node,
          pick({ ...context.parts, paths: context.registeredPaths, configured: this.#configured }),
        ];
      const peer = peers.get(node);
      if (!peer) return [node, undefined];
      const { epoch, clockOffset, context: theirs } = peer;
      return [
        node,
        {
          ...pick({ ...theirs.parts }),
          head: { epoch, clockOffset, heardAt: lastHeard(peer), versions: theirs.versions },
        },
      ];
    });
    const unsaved = [...this.#unsaved];
    this.#unsaved.clear();
    store
      .write(() => {
        for (const [node, parts] of changes) {
          if (parts) store.contexts.save(node, parts);
          else store.contexts.delete(node);
        }
      })
      .catch((error) => {
        // They go with the next change, so that no stored context mixes old parts with new versions.
        for (const [node, names] of unsaved) this.#note(node, [...names]);
        report(error);
      });
  }
}

function peerFrom(nodeId: string, { head, ...parts }: Saved): Peer {
  const { versions, epoch, clockOffset, heardAt } = head as Peer & { versions: unknown };
  const context = NodeContext.fromJSON({ format: 1, nodeId, versions, parts });
  return { id: nodeId, epoch, clockOffset, heardAt, context, via: undefined };
}
