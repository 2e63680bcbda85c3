import { decode, encode } from 'cborg';
import * as z from 'zod';
import { failure } from '../../../mocket/errors.js';
import { nodeClosed } from '../../errors.js';
import { fitsPattern } from '../../pattern.js';
import { Recent } from '../../runtime/recent.js';
import type { Dissemination, Groups, Qualities } from '../adaptor.js';
import type { Bundle } from './cache.js';
import type { Carrier } from './carrier.js';
import type { Channel, Station } from './channel.js';
import { isLinkStream, keyOf, MAX_NAMES, namesLength, type Stream } from './packets.js';
import { firstOf, numbersIn, type Range, Ranges } from './ranges.js';
import type { Repairer } from './repairer.js';

const REMEMBERED_STREAMS = 65_536;
/** How many missing messages of a stream one beacon, or one message after a gap, sets off a search for. */
const SOUGHT_AT_ONCE = 64;

const label = z.string().nullable();
const contentSchema = z.tuple([label, label, label, z.instanceof(Uint8Array)], z.unknown());

/** Publish and subscribe: which messages the application wants, and when each is handed over. */
export class Subscriptions implements Groups {
  readonly #channel: Channel;
  readonly #carrier: Carrier;
  readonly #repairer: Repairer;
  readonly #patterns = new Map<string, Qualities>();
  /** For each stream, the messages that have been delivered or passed over. */
  readonly #settled = new Recent<string, Ranges>(REMEMBERED_STREAMS);
  readonly #unsent = new Set<(error: Error) => void>();

  constructor(channel: Channel, carrier: Carrier, repairer: Repairer) {
    this.#channel = channel;
    this.#carrier = carrier;
    this.#repairer = repairer;
    carrier.on('heard', (bundle, from, isNew) => isNew && this.#hear(bundle, from));
    repairer.on('lapse', (stream) => this.#deliver(stream));
    channel.on('beacon', ({ holdings }, from) => {
      for (const [stream, ranges] of holdings) this.#hearOffer(stream, ranges, from.id);
    });
  }

  async disseminate(message: Dissemination, expiry: number): Promise<void> {
    const { host, clock, outbox } = this.#channel;
    const { group, sequence, objectId = null, instanceId = null, mimeType = null, data } = message;
    const stream: Stream = [group, host.nodeId, host.epoch];
    if (namesLength(stream) > MAX_NAMES) {
      throw new RangeError(`message.group and the node's id are over ${MAX_NAMES} bytes`);
    }
    const content = encode([objectId, instanceId, mimeType, data]);
    const expiresAt = clock.now() + (expiry || Number.POSITIVE_INFINITY);
    const bundle = this.#carrier.cut(stream, sequence, content, expiresAt);
    if (this.#carrier.cache.isOverfull) {
      this.#carrier.cache.remove(bundle);
      throw failure('storeFull', "DisService's cache is full of messages that wait to be sent");
    }
    this.#carrier.send(bundle);
    await new Promise<void>((resolve, reject) => {
      this.#unsent.add(reject);
      outbox.add(`after ${bundle.key}`, bundle.priority, () => {
        bundle.pins--;
        this.#unsent.delete(reject);
        resolve();
        return undefined;
      });
    });
  }

  subscribe(pattern: string, qualities: Qualities): void {
    this.#patterns.set(pattern, qualities);
    // Not at once, so that the caller can still add its listener.
    this.#channel.clock.soon(() => {
      for (const { stream, whole } of [...this.#carrier.cache.shelves]) {
        for (const [start] of whole.runs) this.#seekBefore(stream, start, '');
        this.#deliver(stream);
      }
    });
  }

  unsubscribe(pattern: string): boolean {
    return this.#patterns.delete(pattern);
  }

  close(): void {
    this.#patterns.clear();
    for (const reject of this.#unsent) reject(nodeClosed());
  }

  /** Whatever any matching subscription asks for. Undefined if there is none. */
  #qualitiesOf(stream: Stream): Qualities | undefined {
    const [group, publisher] = stream;
    if (isLinkStream(stream) || publisher === this.#channel.host.nodeId) return undefined;
    const all = [...this.#patterns].filter(([pattern]) => fitsPattern(pattern, group));
    const any = (name: keyof Qualities): boolean => all.some(([, qualities]) => qualities[name]);
    if (all.length === 0) return undefined;
    return {
      groupReliable: any('groupReliable'),
      messageReliable: any('messageReliable') || any('groupReliable'),
      sequenced: any('sequenced'),
    };
  }

  #settledOf(stream: Stream): Ranges {
    const settled = this.#settled.get(keyOf(stream)) ?? new Ranges();
    this.#settled.set(keyOf(stream), settled);
    return settled;
  }

  #hear({ stream, sequence, fragments, isWhole }: Bundle, from: Station): void {
    const qualities = this.#qualitiesOf(stream);
    if (!qualities || this.#settledOf(stream).has(sequence)) return;
    if (qualities.messageReliable) this.#repairer.want(stream, sequence, from.id);
    if (fragments.size === 1) this.#seekBefore(stream, sequence, from.id);
    if (isWhole) this.#deliver(stream);
  }

  /** A message shows that those before it were published. */
  #seekBefore(stream: Stream, sequence: number, holder: string): void {
    if (!this.#qualitiesOf(stream)?.groupReliable) return;
    const before: Range = [Math.max(0, sequence - SOUGHT_AT_ONCE), sequence];
    for (const each of this.#missing(stream, [before])) this.#repairer.want(stream, each, holder);
  }

  #hearOffer(stream: Stream, ranges: Range[], holder: string): void {
    const qualities = this.#qualitiesOf(stream);
    if (!qualities?.messageReliable) return;
    const { cache } = this.#carrier;
    const sought = qualities.groupReliable
      ? this.#missing(stream, ranges)
      : cache.begunOf(stream, ranges).filter((each) => !this.#settledOf(stream).has(each));
    for (const sequence of sought) this.#repairer.want(stream, sequence, holder);
  }

  #missing(stream: Stream, ranges: Range[]): number[] {
    const unsettled = this.#settledOf(stream).missingFrom(ranges);
    const lacking = this.#carrier.cache.shelfOf(stream)?.whole.missingFrom(unsettled) ?? unsettled;
    return firstOf(numbersIn(lacking), SOUGHT_AT_ONCE);
  }

  #deliver(stream: Stream): void {
    const { cache } = this.#carrier;
    if (!this.#qualitiesOf(stream)) return;
    const settled = this.#settledOf(stream);
    for (const sequence of numbersIn(
      settled.missingFrom(cache.shelfOf(stream)?.whole.runs ?? []),
    )) {
      // Each time, since a listener may unsubscribe.
      const qualities = this.#qualitiesOf(stream);
      if (!qualities) return;
      if (qualities.sequenced && this.#repairer.awaitsBefore(stream, sequence)) return;
      settled.add(qualities.sequenced ? 0 : sequence, sequence + 1);
      const bundle = cache.get(stream, sequence);
      if (bundle && bundle.expiresAt > this.#channel.clock.now()) this.#handOver(bundle);
    }
  }

  #handOver({ stream: [group, publisher], sequence, parts }: Bundle): void {
    const { host } = this.#channel;
    const content = contentIn(Buffer.concat(parts));
    if (content) host.deliver({ group, publisher, sequence, ...content });
    else host.warn(`DisService ignores a malformed message from ${publisher}`);
  }
}

function contentIn(
  bytes: Buffer,
): Omit<Dissemination, 'group' | 'publisher' | 'sequence'> | undefined {
  try {
    const [objectId, instanceId, mimeType, data] = contentSchema.parse(decode(bytes));
    return {
      objectId: objectId ?? undefined,
      instanceId: instanceId ?? undefined,
      mimeType: mimeType ?? undefined,
      data: Buffer.from(data.buffer, data.byteOffset, data.length),
    };
  } catch {
    return undefined;
  }
}
