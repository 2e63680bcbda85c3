import { EventEmitter } from 'node:events';
import { Bundle, Cache, type Fragment } from './cache.js';
import type { Channel, Station } from './channel.js';
import { namesLength, type PacketOf, ROOM, type Stream } from './packets.js';
import { firstOf, numbersIn } from './ranges.js';

/** A request that comes this soon after a fragment has crossed it on the way. */
const CROSSING = 100;
/** Holders that were not named wait up to this long, so that the first can silence the rest. */
const ANSWER_SPREAD = 400;
/** Enough for the asker to name the sender next time, and little to waste if several answer. */
const VOLUNTEERED = 3;

interface CarrierEvents {
  /** For every fragment that is heard, after it has been cached. */
  heard: [bundle: Bundle, from: Station, isNew: boolean];
}

/** Puts messages on the air in fragments, caches all that it hears, and answers requests. */
export class Carrier extends EventEmitter<CarrierEvents> {
  readonly cache: Cache;
  readonly #channel: Channel;
  /** For each bundle, the way to cancel an answer that waits for its turn. */
  readonly #volunteered = new Map<Bundle, () => void>();

  constructor(channel: Channel) {
    super();
    this.#channel = channel;
    this.cache = new Cache(channel.config.cacheBytes);
    channel.on('fragment', (fragment, from) => this.#hear(fragment, from));
    channel.on('request', (request) => this.#consider(request));
    channel.on('tick', () => this.cache.sweep(channel.clock.now()));
  }

  /** Caches a copy of a message of this node's, pinned once. */
  cut(stream: Stream, sequence: number, content: Uint8Array, expiresAt: number): Bundle {
    const size = ROOM - namesLength(stream);
    const total = Math.max(1, Math.ceil(content.length / size));
    const bundle = new Bundle(stream, sequence, total, expiresAt);
    const copy = Buffer.from(content);
    bundle.pins++;
    for (let i = 0; i < total; i++) {
      this.cache.put(bundle, i, { bytes: copy.subarray(i * size, (i + 1) * size), airedAt: 0 });
    }
    return bundle;
  }

  /** Queues fragments that are here, unless they have just been on the air. */
  send(bundle: Bundle, indexes: Iterable<number> = bundle.fragments.keys()): void {
    const { clock, outbox } = this.#channel;
    const { stream, sequence, total, expiresAt } = bundle;
    for (const index of indexes) {
      const fragment = bundle.fragments.get(index) as Fragment;
      if (Math.abs(clock.now() - fragment.airedAt) < CROSSING) continue;
      outbox.add(`${bundle.key}#${index}`, bundle.priority, () => {
        fragment.airedAt = clock.now();
        const left = Math.floor(expiresAt - fragment.airedAt);
        if (left <= 0) return undefined;
        const lifeLeft = Number.isFinite(left) ? left : null;
        const bytes = fragment.bytes as Uint8Array<ArrayBuffer>;
        return { kind: 'fragment', stream, sequence, total, index, lifeLeft, bytes };
      });
    }
  }

  close(): void {
    for (const cancel of this.#volunteered.values()) cancel();
  }

  #hear(packet: PacketOf<'fragment'>, from: Station): void {
    const { stream, sequence, total, index, lifeLeft, bytes } = packet;
    const now = this.#channel.clock.now();
    const bundle =
      this.cache.get(stream, sequence) ??
      new Bundle(stream, sequence, total, now + (lifeLeft ?? Number.POSITIVE_INFINITY));
    if (bundle.total !== total) return;

    this.#channel.outbox.cancel(`${bundle.key}#${index}`);
    this.#volunteered.get(bundle)?.();
    this.#volunteered.delete(bundle);
    const known = bundle.fragments.get(index);
    if (known) known.airedAt = now;
    else this.cache.put(bundle, index, { bytes, airedAt: now });
    this.emit('heard', bundle, from, !known);
  }

  #consider({ stream, sequence, holder, ranges }: PacketOf<'request'>): void {
    const { station, clock, host } = this.#channel;
    const bundle = this.cache.get(stream, sequence);
    if (!bundle) return;
    const asked = numbersIn(bundle.held.within(ranges));
    if (holder === station) this.send(bundle, asked);
    if (holder !== null || this.#volunteered.has(bundle)) return;
    const cancel = clock.after(ANSWER_SPREAD * host.random(), () => {
      this.#volunteered.delete(bundle);
      this.send(bundle, firstOf(asked, VOLUNTEERED));
    });
    this.#volunteered.set(bundle, cancel);
  }
}
