import { type Message, publisherOf } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Peer, Peers } from '../network/peers.js';
import type { Routes } from '../network/routes.js';
import {
  type Body,
  MAX_ENTRIES,
  MAX_HOPS,
  MAX_SUBJECT,
  MAX_UNACKNOWLEDGED,
} from '../protocol/messages.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Report } from '../runtime/warnings.js';
import type { Store } from '../store/store.js';
import type { Receipts } from './receipts.js';

/** Gathers the claims of a burst into one frame. */
const GATHERING_TIME = 500;
const ANSWER_TIMEOUT = 30_000;
/** An acknowledgement that was sent this shortly before its link's last frame may not have arrived. */
const DOUBTFUL_FOR = 30_000;

type Claim = Body<'claim'>;

interface Parts {
  readonly nodeId: string;
  readonly isForwarding: boolean;
  readonly store: Store;
  readonly receipts: Receipts;
  readonly peers: Peers;
  readonly routes: Routes;
  readonly clock: Clock;
  readonly report: Report;
}

/**
 * Tells each publisher which of its messages came here by way of others. Its replacements and
 * cancellations then find this node even when those others are gone.
 */
export class Claims {
  readonly #parts: Parts;
  readonly #alarm: Alarm;
  /** The publishers that may have something to be told. */
  readonly #due = new Set<string>();
  readonly #unanswered = new Map<string, { serial: number; keys: number[]; sentAt: number }>();
  /** What each neighbour has lately delivered of its own, and when. */
  readonly #lately = new Map<Neighbour, Recent<string, { key: number; at: number }>>();
  #serial: number;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#alarm = new Alarm(parts.clock, () => this.#sendAll());
    // An answer to an earlier run's claim must not pass for one to this run's.
    this.#serial = parts.store.origin.startTime % 2 ** 16;
  }

  /** Inside `Store.write` only. `superseded` is the version that the message replaces. */
  onDelivered(message: Message, from: Neighbour, superseded: Message | undefined): void {
    const { store, clock } = this.#parts;
    const { id, key, epoch } = message;
    const publisher = publisherOf(id);
    const isKnown =
      superseded?.isDelivered &&
      superseded.epoch === epoch &&
      publisherOf(superseded.id) === publisher &&
      !store.unclaimed.has(superseded.key);
    if (from.id === publisher) {
      store.afterCommit(() => this.#lately.get(from)?.set(id, { key, at: clock.now() }));
    } else if (!isKnown) {
      store.unclaimed.add(message);
      store.afterCommit(() => this.#remind(publisher));
    }
  }

  onUp(neighbour: Neighbour): void {
    if (neighbour.hasDelivery) this.#lately.set(neighbour, new Recent(MAX_UNACKNOWLEDGED));
  }

  onDown(neighbour: Neighbour): void {
    const { store, report } = this.#parts;
    const doubtful = [...(this.#lately.get(neighbour) ?? [])].filter(
      ([, { at }]) => at > neighbour.heardAt - DOUBTFUL_FOR,
    );
    this.#lately.delete(neighbour);
    if (doubtful.length === 0) return;
    store
      .write(() => {
        for (const [id, { key }] of doubtful) store.unclaimed.add({ id, key });
        store.afterCommit(() => this.#remind(neighbour.id));
      })
      .catch(report);
  }

  /** There may be a new way to it. */
  onPeerChange({ id }: Peer): void {
    this.#remind(id);
  }

  onRouteChange(nodeId: string): void {
    this.#unanswered.delete(nodeId);
  }

  onPeerReset({ id }: Peer): void {
    const { store, report } = this.#parts;
    this.#unanswered.delete(id);
    store.write(() => store.unclaimed.addObjectsOf(id)).catch(report);
  }

  onClaim(claim: Claim): void {
    const { nodeId, isForwarding, store, receipts, report } = this.#parts;
    const { holder, epoch, publisher, entries, hopsLeft } = claim;
    if ((entries ? publisher : holder) !== nodeId) {
      if (isForwarding && hopsLeft > 0) this.#route({ ...claim, hopsLeft: hopsLeft - 1 });
    } else if (entries) {
      store
        .write(() => {
          for (const [id, object] of entries) {
            if (publisherOf(id) === nodeId)
              receipts.addRecipient(object ?? id, { id: holder, epoch }, id);
          }
          store.afterCommit(() => this.#route({ ...claim, hopsLeft: MAX_HOPS, entries: null }));
        })
        .catch(report);
    } else {
      this.#onAnswer(claim);
    }
  }

  close(): void {
    for (const neighbour of this.#lately.keys()) this.onDown(neighbour);
    this.#alarm.stop();
  }

  #onAnswer({ publisher, serial, epoch }: Claim): void {
    const { store, report } = this.#parts;
    const sent = this.#unanswered.get(publisher);
    if (sent?.serial !== serial || epoch !== store.origin.epoch) return;
    this.#unanswered.delete(publisher);
    store
      .write(() => {
        for (const key of sent.keys) store.unclaimed.delete(key);
        store.afterCommit(() => this.#remind(publisher));
      })
      .catch(report);
  }

  #remind(publisher: string): void {
    this.#due.add(publisher);
    this.#alarm.after(GATHERING_TIME);
  }

  #sendAll(): void {
    const { clock } = this.#parts;
    for (const [publisher, { sentAt }] of this.#unanswered) {
      if (Math.abs(clock.now() - sentAt) < ANSWER_TIMEOUT) continue;
      this.#unanswered.delete(publisher);
      this.#due.add(publisher);
    }
    for (const publisher of this.#due) if (!this.#unanswered.has(publisher)) this.#send(publisher);
    this.#due.clear();
    if (this.#unanswered.size > 0) this.#alarm.after(ANSWER_TIMEOUT);
  }

  #send(publisher: string): void {
    const { nodeId: holder, store, peers, routes, clock } = this.#parts;
    // Its clock is known only if it and every relay on the way understand claims.
    if (!routes.to(publisher) || peers.get(publisher)?.clockOffset === undefined) return;
    const keys = store.unclaimed.keysOf(publisher, MAX_ENTRIES);
    if (keys.length === 0) return;
    const entries = keys
      .flatMap((key) => store.messages.byKey(key) ?? [])
      .filter(({ object = '' }) => object.length <= MAX_SUBJECT)
      .map(({ id, object = null }): [string, string | null] => [id, object]);
    const serial = this.#serial++;
    this.#unanswered.set(publisher, { serial, keys, sentAt: clock.now() });
    this.#route({
      holder,
      epoch: store.origin.epoch,
      publisher,
      hopsLeft: MAX_HOPS,
      serial,
      entries,
    });
  }

  #route(claim: Claim): void {
    this.#parts.routes.to(claim.entries ? claim.publisher : claim.holder)?.via.send('claim', claim);
  }
}
