import { EventEmitter } from 'node:events';
import type { Bundle } from './cache.js';
import type { Carrier } from './carrier.js';
import type { Channel, Station } from './channel.js';
import { ORDINARY, UPKEEP } from './outbox.js';
import {
  keyOf,
  MAX_DATAGRAM_BYTES,
  MAX_FRAGMENTS,
  MAX_RANGES,
  type PacketOf,
  type Stream,
} from './packets.js';
import { firstOf, type Range, Ranges } from './ranges.js';

const MAX_WANTS = 4096;
const MIN_QUIET = 150;
/** After this many requests in vain, any holder may answer. */
const NAMED_TRIES = 2;

interface Want {
  readonly stream: Stream;
  readonly sequence: number;
  holder: string;
  /** When there was last a sign that somebody has it. */
  offeredAt: number;
  /** Since a fragment of it was last heard. */
  tries: number;
  askedByOthers: Ranges;
  /** For its timer, and so not to be asked for yet. */
  isWaiting?: boolean;
  cancelTimer?: () => void;
}

/** Asks for what is missing of the messages that this node wants, whenever they have gone quiet. */
export class Repairer extends EventEmitter<{ lapse: [stream: Stream] }> {
  readonly #channel: Channel;
  readonly #carrier: Carrier;
  readonly #wants = new Map<string, Want>();
  /** The wanted sequences of each stream. */
  readonly #sequences = new Map<string, Ranges>();
  /** Long enough not to take the rate limit's pauses for the end of a message. */
  readonly #quiet: number;

  constructor(channel: Channel, carrier: Carrier) {
    super();
    this.#channel = channel;
    this.#carrier = carrier;
    this.#quiet = Math.max(MIN_QUIET, (3 * 8 * MAX_DATAGRAM_BYTES) / channel.config.bandwidth);
    carrier.on('heard', (bundle, from, isNew) => this.#hear(bundle, from, isNew));
    channel.on('request', (request) => this.#overhear(request));
  }

  /** Call it at each sign that the holder has the message. Without more, the want lapses. */
  want(stream: Stream, sequence: number, holder: string): void {
    const key = keyOf(stream, sequence);
    const offeredAt = this.#channel.clock.now();
    const known = this.#wants.get(key);
    if (known) known.offeredAt = offeredAt;
    if (known || this.#wants.size >= MAX_WANTS) return;
    if (this.#carrier.cache.get(stream, sequence)?.isWhole) return;
    const want = { stream, sequence, holder, offeredAt, tries: 0, askedByOthers: new Ranges() };
    this.#wants.set(key, want);
    const sequences = this.#sequences.get(keyOf(stream)) ?? new Ranges();
    this.#sequences.set(keyOf(stream), sequences);
    sequences.add(sequence);
    this.#wait(want);
  }

  /** Whether an earlier message of the stream may yet be repaired. */
  awaitsBefore(stream: Stream, sequence: number): boolean {
    const [earliest = sequence] = this.#sequences.get(keyOf(stream))?.runs[0] ?? [];
    return earliest < sequence || this.#wants.size >= MAX_WANTS;
  }

  close(): void {
    for (const want of this.#wants.values()) this.#drop(want);
  }

  #hear(bundle: Bundle, from: Station, isNew: boolean): void {
    const want = this.#wants.get(bundle.key);
    if (!want) return;
    if (bundle.isWhole) {
      this.#drop(want);
      return;
    }
    if (isNew) Object.assign(want, { holder: from.id, offeredAt: from.heardAt, tries: 0 });
    want.askedByOthers = new Ranges();
    this.#wait(want);
  }

  #overhear({ stream, sequence, ranges }: PacketOf<'request'>): void {
    const want = this.#wants.get(keyOf(stream, sequence));
    for (const [start, end] of ranges) {
      want?.askedByOthers.add(start, Math.min(end, MAX_FRAGMENTS));
    }
  }

  #wait(want: Want): void {
    const { clock, config, host } = this.#channel;
    const longest = Math.max(this.#quiet, config.requestInterval / 2);
    const pause = Math.min(this.#quiet * 2 ** want.tries, longest);
    want.cancelTimer?.();
    want.isWaiting = true;
    want.cancelTimer = clock.after(pause * (1 + host.random()), () => this.#ask(want));
  }

  #ask(want: Want): void {
    const { clock, config, outbox } = this.#channel;
    const { stream, sequence } = want;
    if (clock.now() - want.offeredAt >= config.deadPeerInterval) {
      this.#drop(want);
      this.emit('lapse', stream);
      return;
    }
    want.isWaiting = false;
    const key = keyOf(stream, sequence);
    const holder = want.tries++ < NAMED_TRIES ? want.holder : null;
    // Requests that nobody answers must not crowd out all else.
    outbox.add(`request ${key}`, holder === null ? ORDINARY : UPKEEP, () => {
      // A node that was busy finds, by now, that the quiet was only packets it had yet to read.
      if (this.#wants.get(key) !== want || want.isWaiting) return undefined;
      this.#wait(want);
      // Others' requests may reach no holder, so they hold back only our first ones.
      const covered = holder === null ? new Ranges() : want.askedByOthers;
      const ranges = firstOf(covered.missingFrom(this.#gapsOf(want)), MAX_RANGES);
      want.askedByOthers = new Ranges();
      if (ranges.length > 0) return { kind: 'request', stream, sequence, holder, ranges };
      return undefined;
    });
  }

  #gapsOf({ stream, sequence }: Want): Iterable<Range> {
    const bundle = this.#carrier.cache.get(stream, sequence);
    return bundle?.held.missingFrom([[0, bundle.total]]) ?? [[0, MAX_FRAGMENTS]];
  }

  #drop({ stream, sequence, cancelTimer }: Want): void {
    cancelTimer?.();
    this.#wants.delete(keyOf(stream, sequence));
    const sequences = this.#sequences.get(keyOf(stream));
    sequences?.delete(sequence);
    if (sequences?.runs.length === 0) this.#sequences.delete(keyOf(stream));
  }
}
