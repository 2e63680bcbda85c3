import { lengthOf } from '../../message.js';
import { MAX_FRAME_BYTES } from '../../protocol/frame.js';
import { Recent } from '../../runtime/recent.js';
import type { Bundle } from './cache.js';
import type { Carrier } from './carrier.js';
import { linkStreamOf, type PacketOf, ROOM, type Stream } from './packets.js';
import type { Repairer } from './repairer.js';

/** Naming a shorter payload would cost about as much as repeating it. */
const WORTH_SHARING = 256;
const REMEMBERED_PAYLOADS = 65_536;

/** Each is its bytes, or the number of the message that carries them. */
type Parts = PacketOf<'frame'>['parts'];

/** Sends the large parts of frames as messages, so that one transmission serves every link. */
export class Parcels {
  readonly #stream: Stream;
  readonly #carrier: Carrier;
  readonly #repairer: Repairer;
  readonly #sequences = new Recent<string, number>(REMEMBERED_PAYLOADS);
  #nextSequence = 0;

  constructor(station: string, carrier: Carrier, repairer: Repairer) {
    this.#stream = linkStreamOf(station);
    this.#carrier = carrier;
    this.#repairer = repairer;
  }

  /** The bundles are pinned, for the caller to release. */
  pack(
    parts: readonly Uint8Array[],
    payloadId: string | undefined,
    priority: number,
  ): { bundles: Bundle[]; packed: Parts } {
    const last = payloadId === undefined ? undefined : parts.at(-1);
    const payload = last && last.length >= WORTH_SHARING ? last : undefined;
    const head = Buffer.concat(payload ? parts.slice(0, -1) : parts);
    const isInline = head.length <= ROOM - WORTH_SHARING;
    const bundles = isInline ? [] : [this.#bundle(head, undefined, priority)];
    if (payload) bundles.push(this.#bundle(payload, payloadId, priority));
    const sequences = bundles.map(({ sequence }) => sequence);
    return { bundles, packed: isInline ? [head, ...sequences] : sequences };
  }

  seek(parts: Parts, station: string): void {
    for (const part of parts) {
      if (typeof part === 'number') this.#repairer.want(linkStreamOf(station), part, station);
    }
  }

  /** Undefined until every part is here, and for a frame that is too long. */
  unpack(parts: Parts, station: string): Buffer | undefined {
    const { cache } = this.#carrier;
    const found = parts.map((part) =>
      typeof part === 'number'
        ? cache.get(linkStreamOf(station), part)
        : { isWhole: true, parts: [part] },
    );
    if (!found.every((each) => each?.isWhole)) return undefined;
    const pieces = found.flatMap((each) => each?.parts ?? []);
    return lengthOf(pieces) <= MAX_FRAME_BYTES ? Buffer.concat(pieces) : undefined;
  }

  #bundle(content: Uint8Array, payloadId: string | undefined, priority: number): Bundle {
    const sequence = payloadId === undefined ? undefined : this.#sequences.get(payloadId);
    const sent = sequence !== undefined && this.#carrier.cache.get(this.#stream, sequence);
    if (sent) {
      sent.pins++;
      sent.priority = Math.max(sent.priority, priority);
      return sent;
    }
    const never = Number.POSITIVE_INFINITY;
    const bundle = this.#carrier.cut(this.#stream, this.#nextSequence++, content, never);
    if (payloadId !== undefined) this.#sequences.set(payloadId, bundle.sequence);
    bundle.priority = priority;
    this.#carrier.send(bundle);
    return bundle;
  }
}
