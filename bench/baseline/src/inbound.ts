import {
  type Blocks,
  Chunk,
  DATA_OVERHEAD,
  FLOW_MASK,
  Flag,
  Flow,
  type Packet,
  type Range,
  type SAck,
  unwrap,
} from './codec.js';
import { ReceivedNumbers } from './received-numbers.js';
import type { ViolationKind } from './violations.js';

const OPENS = Flag.First | Flag.Middle;
const CONTINUES = Flag.Middle | Flag.Last;
/** Bounds the work and memory that one wild number can cost. */
const MAX_AHEAD = 2 ** 20;
/** How long an IHMC peer keeps uu fragments, and how long it stalls behind a cancelled number. */
const PATIENCE = 3000;

class ReceiveFlow {
  readonly received = new ReceivedNumbers();
  /** rs: packets that await their turn. ru and uu: fragments. */
  readonly held = new Map<number, Packet>();
  /** rs and us: the message being put together. */
  pieces: Buffer[] = [];
  /** The packet taken last. */
  number = -1;
  flags = 0;
  tag = 0;
}

/** The receiving half of a connection: no socket and no clock. */
export class Inbound {
  sackDue = false;
  /** Reliable packets that had come before. */
  duplicates = 0;
  /** Of rs packets that await their turn. */
  heldBytes = 0;
  readonly #flows = Array.from({ length: 4 }, () => new ReceiveFlow());
  readonly #rs = this.#flows[Flow.rs] as ReceiveFlow;
  readonly #ru = this.#flows[Flow.ru] as ReceiveFlow;
  readonly #uu = this.#flows[Flow.uu] as ReceiveFlow;
  /** Since when an IHMC peer would have sat on messages behind a cancelled number. */
  #stalledAt = Infinity;
  #sweptAt = 0;
  #staleFragments: number[] = [];

  constructor(
    readonly deliver: (data: Buffer, flow: number, tag: number) => void,
    readonly violate: (kind: ViolationKind) => void,
  ) {}

  handle(packet: Packet, now: number): void {
    if (packet.cancelled) this.#handleCancelled(packet.cancelled, packet, now);
    if (packet.flags & Flag.Control) this.violate('control-flow');
    else if (packet.main === Chunk.Data || packet.flags & Flag.Reliable) this.#take(packet);
    const closing = packet.main === Chunk.Shutdown || packet.main === Chunk.ShutdownAck;
    if (this.#stalledAt + (closing ? 0 : PATIENCE) <= now) {
      this.#stalledAt = Infinity;
      this.violate('cancelled-without-new-packet');
    }
    if (now > this.#sweptAt + PATIENCE) this.#sweep(now);
  }

  /** Lists the lowest `maxRanges` ranges of each flow. */
  sack(maxRanges: number, estimate: SAck['estimate']): SAck {
    const { received: rs } = this.#rs;
    const { received: ru } = this.#ru;
    return {
      rs: rs.ranges.slice(0, maxRanges),
      ru: ru.ranges.slice(0, maxRanges),
      rsCumulative: rs.next - 1,
      ruCumulative: ru.next - 1,
      estimate,
    };
  }

  #take(packet: Packet): void {
    const flow = this.#flows[packet.flags & FLOW_MASK] as ReceiveFlow;
    const number = unwrap(packet.sequence, flow.number);
    if (packet.flags & Flag.Reliable) {
      this.sackDue = true;
      if (number > flow.received.next + MAX_AHEAD) return;
      if (!flow.received.add(number, number)) {
        this.duplicates++;
        return;
      }
    }
    if (flow === this.#rs) {
      this.#stalledAt = Infinity;
      if (number === flow.number + 1) this.#assembleInOrder(flow, number, packet);
      else {
        flow.held.set(number, packet);
        this.heldBytes += packet.body.length + DATA_OVERHEAD;
      }
      this.#release();
    } else if (!(packet.flags & Flag.Sequenced)) this.#assembleAnyOrder(flow, number, packet);
    else if (number > flow.number) this.#assembleInOrder(flow, number, packet);
  }

  #handleCancelled({ rs, ru }: Blocks, packet: Packet, now: number): void {
    this.sackDue = true;
    const news = this.#skip(this.#ru, ru) + this.#skip(this.#rs, rs);
    const onlyRanges = rs.length > 0 && ru.length === 0 && rs.every(([from, to]) => from !== to);
    if (onlyRanges && news === 0 && !(packet.flags & Flag.Reliable)) {
      this.violate('cancelled-range-repeated');
    }
    const held = this.#rs.held.size;
    this.#release();
    if (this.#rs.held.size < held) this.#stalledAt = Math.min(this.#stalledAt, now);
  }

  /** Counts `ranges` as received, and returns how many of them held news. */
  #skip({ received }: ReceiveFlow, ranges: Range[]): number {
    let news = 0;
    for (const [from, to] of ranges) {
      if (to < from || (to === 0xffffffff && from < to)) this.violate('cancelled-range-wraps');
      const first = unwrap(from, received.next);
      const last = Math.min(unwrap(to, received.next), received.next + MAX_AHEAD);
      if (first <= last && received.add(first, last)) news++;
    }
    return news;
  }

  /** Takes the rs packets whose turn has come; a number with no packet was cancelled. */
  #release(): void {
    const flow = this.#rs;
    const end = flow.received.next;
    for (let number = flow.number + 1; number < end && flow.held.size > 0; number++) {
      const packet = flow.held.get(number);
      if (!packet) continue;
      flow.held.delete(number);
      this.heldBytes -= packet.body.length + DATA_OVERHEAD;
      this.#assembleInOrder(flow, number, packet);
    }
    if (flow.number === end - 1) return;
    // Nothing is known of a cancelled number, so any fragment may follow it.
    flow.number = end - 1;
    flow.flags = Flag.Middle;
    flow.tag = -1;
    flow.pieces = [];
  }

  /** Notes `packet` as the flow's latest, and returns whether it continues the one before. */
  #follow(flow: ReceiveFlow, number: number, { flags, tag }: Packet): boolean {
    const continues = (flags & CONTINUES) !== 0 && number === flow.number + 1;
    const fits = (flow.flags & OPENS) !== 0 && (flow.tag === tag || flow.tag === -1);
    if (continues && !fits) this.violate('fragments-not-consecutive');
    flow.number = number;
    flow.flags = flags;
    flow.tag = tag;
    return continues && fits;
  }

  #assembleInOrder(flow: ReceiveFlow, number: number, packet: Packet): void {
    const { flags, body } = packet;
    if (!this.#follow(flow, number, packet) && flow.pieces.length > 0) flow.pieces = [];
    if (!(flags & (OPENS | CONTINUES))) this.#complete(body, packet);
    else if (flags & Flag.First || flow.pieces.length > 0) flow.pieces.push(body);
    if (flags & Flag.Last && flow.pieces.length > 0) {
      this.#complete(Buffer.concat(flow.pieces.splice(0)), packet);
    }
  }

  #assembleAnyOrder(flow: ReceiveFlow, number: number, packet: Packet): void {
    this.#follow(flow, number, packet);
    if (!(packet.flags & (OPENS | CONTINUES))) {
      this.#complete(packet.body, packet);
      return;
    }
    flow.held.set(number, packet);
    // Forwards first: for a fragment that arrives in order, that ends the search at once.
    let last = number;
    while (linked(flow, last)) last++;
    if (!(flagsAt(flow, last) & Flag.Last)) return;
    const first = startOfRun(flow, number);
    if (!(flagsAt(flow, first) & Flag.First)) return;
    const pieces: Buffer[] = [];
    for (let at = first; at <= last; at++) {
      pieces.push((flow.held.get(at) as Packet).body);
      flow.held.delete(at);
    }
    this.#complete(Buffer.concat(pieces), packet);
  }

  #complete(data: Buffer, { flags, tag }: Packet): void {
    if (data.length > 0) this.deliver(data, flags & FLOW_MASK, tag);
  }

  /** Drops the fragments of messages that can no longer be completed. */
  #sweep(now: number): void {
    this.#sweptAt = now;
    for (const number of this.#staleFragments) this.#uu.held.delete(number);
    this.#staleFragments = [...this.#uu.held.keys()];
    const { held, received } = this.#ru;
    const alive = startOfRun(this.#ru, received.next - 1);
    for (const number of held.keys()) if (number < alive) held.delete(number);
  }
}

function flagsAt(flow: ReceiveFlow, number: number): number {
  return flow.held.get(number)?.flags ?? 0;
}

/** Whether fragment `number` and the next are both held, and belong to one message. */
function linked(flow: ReceiveFlow, number: number): boolean {
  return (flagsAt(flow, number) & OPENS) !== 0 && (flagsAt(flow, number + 1) & CONTINUES) !== 0;
}

function startOfRun(flow: ReceiveFlow, number: number): number {
  while (linked(flow, number - 1)) number--;
  return number;
}
