import {
  type Blocks,
  blocksSize,
  Chunk,
  DATA_OVERHEAD,
  FLOW_MASK,
  Flag,
  Flow,
  Packet,
  type Range,
  type SAck,
  unwrap,
} from './codec.js';
import { Congestion } from './congestion.js';
import { List } from './list.js';
import { PriorityQueue, type Queued } from './priority-queue.js';
import { RetransmitTimers, type Timed } from './retransmit-timers.js';

const MIN_REPEAT_INTERVAL = 50;

export class Message implements Queued<Message> {
  previous: Message | undefined;
  next: Message | undefined;
  order = 0;
  readonly sequenced: boolean;
  sentBytes = 0;
  /** Its fragments so far have the numbers from `firstNumber` to before `endNumber`. */
  firstNumber = 0;
  endNumber = 0;
  unacknowledged = 0;
  expiresAt = Infinity;

  constructor(
    readonly flow: number,
    readonly data: Buffer,
    readonly tag: number,
    readonly priority: number,
    readonly retryTimeout: number,
  ) {
    this.sequenced = (flow & Flag.Sequenced) !== 0;
  }
}

/** A reliable packet that awaits its acknowledgement. A nudge has no message. */
class Sent implements Timed<Sent> {
  previous: Sent | undefined;
  next: Sent | undefined;
  sentAt = 0;
  order = 0;
  lost = false;
  retransmitted = false;

  constructor(
    readonly packet: Packet,
    readonly message: Message | undefined,
  ) {}
}

class SendFlow {
  nextNumber = 0;
  /** The peer's cumulative acknowledgement covers every lower number. */
  base = 0;
  readonly unacknowledged = new Map<number, Sent>();
  readonly cancelled = new Set<number>();
  readonly tagged = new Map<number, Set<Message>>();
}

/** The sending half of a connection: no socket and no clock. */
export class Outbound {
  readonly congestion = new Congestion();
  queuedBytes = 0;
  retransmissions = 0;
  /** When the Cancelled list must next be sent. */
  cancelledDueAt = Infinity;
  readonly #flows = Array.from({ length: 4 }, () => new SendFlow());
  readonly #rs = this.#flow(Flow.rs);
  readonly #ru = this.#flow(Flow.ru);
  readonly #queue = new PriorityQueue<Message>();
  readonly #timers = new RetransmitTimers<Sent>();
  readonly #lost = new List<Sent>();
  /** Partly sent: its fragments need consecutive numbers, so it finishes first. */
  #current: Message | undefined;
  #unacknowledgedBytes = 0;
  #nudgeDue = false;
  #probeAt = Infinity;

  constructor(
    readonly mtu: number,
    public peerWindow: number,
  ) {}

  get drained(): boolean {
    const settled = (flow: SendFlow): boolean => !flow.unacknowledged.size && !flow.cancelled.size;
    return this.queuedBytes === 0 && !this.#nudgeDue && settled(this.#rs) && settled(this.#ru);
  }

  get deadline(): number {
    const { timeout, grace } = this.congestion;
    return Math.min(this.#timers.deadline(timeout, grace), this.cancelledDueAt, this.#probeAt);
  }

  /** For what has no retransmit timer: window probes and the Cancelled list. */
  get #repeatInterval(): number {
    return Math.max(MIN_REPEAT_INTERVAL, this.congestion.timeout);
  }

  /** How many cancelled numbers of each flow one datagram lists, beside the timestamps. */
  get #maxListed(): number {
    return (this.mtu - 72) >> 3;
  }

  enqueue(message: Message): void {
    this.#queue.push(message);
    this.queuedBytes += message.data.length + DATA_OVERHEAD;
    if (message.tag === 0) return;
    const { tagged } = this.#flow(message.flow);
    tagged.set(message.tag, (tagged.get(message.tag) ?? new Set<Message>()).add(message));
  }

  cancel(flow: number, tag: number): number {
    const messages = [...(this.#flow(flow).tagged.get(tag) ?? [])];
    for (const message of messages) this.#abandon(message);
    return messages.length;
  }

  /** The Cancelled list, if it fits. Singles: an IHMC peer does not answer a repeated range. */
  takeCancelled(room: number, now: number): Blocks | undefined {
    if (this.cancelledDueAt === Infinity) return undefined;
    const singles = ({ cancelled }: SendFlow): Range[] =>
      [...cancelled]
        .sort((a, b) => a - b)
        .slice(0, this.#maxListed)
        .map((number) => [number, number]);
    const blocks = { rs: singles(this.#rs), ru: singles(this.#ru) };
    if (blocksSize(blocks) > room) return undefined;
    this.cancelledDueAt = now + this.#repeatInterval;
    return blocks;
  }

  /** Returns whether the SAck gave a round-trip sample. */
  handleSAck(sack: SAck, now: number): boolean {
    const arrived: Sent[] = [];
    const inFlight = this.#timers.size;
    this.#acknowledge(this.#rs, sack.rsCumulative, sack.rs, arrived);
    this.#acknowledge(this.#ru, sack.ruCumulative, sack.ru, arrived);
    if (this.#rs.cancelled.size + this.#ru.cancelled.size === 0) this.cancelledDueAt = Infinity;
    let sample = Infinity;
    for (const sent of arrived) {
      const rtt = now - sent.sentAt;
      if (!sent.retransmitted) sample = Math.min(sample, rtt);
      // An impossibly quick answer to a retransmission is the answer to an earlier copy.
      if (!sent.retransmitted || rtt >= this.congestion.minRtt) this.#timers.noteArrival(sent, now);
      this.congestion.onAcknowledged(sent.sentAt, inFlight);
    }
    if (sample !== Infinity) this.congestion.onRttSample(sample);
    return sample !== Infinity;
  }

  handleTimeouts(now: number): void {
    const { timeout, grace } = this.congestion;
    for (;;) {
      const sent = this.#timers.takeExpired(now, timeout, grace);
      if (!sent) return;
      sent.lost = true;
      this.#lost.push(sent);
      this.congestion.onLost(sent.sentAt, now, !this.#timers.isOvertaken(sent));
    }
  }

  /** The next packet that the windows allow. */
  poll(now: number): Packet | undefined {
    while (this.#lost.head?.message && this.#lost.head.message.expiresAt <= now) {
      this.#abandon(this.#lost.head.message);
    }
    if (this.#nudgeDue && this.#current?.flow !== Flow.rs) return this.#nudge(now);
    const probeAt = this.#probeAt;
    this.#probeAt = Infinity;
    if (this.#timers.size >= this.congestion.window) return undefined;
    if (this.#lost.head) return this.#retransmit(this.#lost.head, now);
    const message = this.#current ?? this.#queue.peek();
    if (!message) return undefined;
    const length = Math.min(message.data.length - message.sentBytes, this.mtu - DATA_OVERHEAD);
    if (length + DATA_OVERHEAD < this.peerWindow - this.#unacknowledgedBytes) {
      return this.#nextFragment(message, length, now);
    }
    if (this.#timers.size > 0 || this.#rs.base === 0) return undefined;
    // A reopened window is not announced, but a duplicate rs packet draws a SAck that shows it.
    if (now >= probeAt) return emptyRsPacket(this.#rs.base - 1);
    this.#probeAt = Math.min(probeAt, now + this.#repeatInterval);
    return undefined;
  }

  #flow(flow: number): SendFlow {
    return this.#flows[flow & FLOW_MASK] as SendFlow;
  }

  #nextFragment(message: Message, length: number, now: number): Packet {
    const flow = this.#flow(message.flow);
    const { data, sentBytes } = message;
    const last = sentBytes + length === data.length;
    const packet = new Packet();
    packet.flags |= message.flow;
    packet.sequence = flow.nextNumber++;
    packet.main = Chunk.Data;
    packet.tag = message.tag;
    packet.body = length === data.length ? data : data.subarray(sentBytes, sentBytes + length);
    if (sentBytes === 0) {
      this.#queue.remove(message);
      message.firstNumber = packet.sequence;
      if (message.retryTimeout > 0) message.expiresAt = now + message.retryTimeout;
      if (!last) packet.flags |= Flag.First;
    } else packet.flags |= last ? Flag.Last : Flag.Middle;
    message.endNumber = flow.nextNumber;
    message.sentBytes += length;
    this.queuedBytes -= last ? length + DATA_OVERHEAD : length;
    this.#current = last ? undefined : message;
    if (message.flow & Flag.Reliable) this.#track(new Sent(packet, message), now);
    else if (last) this.#forget(message);
    return packet;
  }

  /** An IHMC peer resumes rs delivery behind a cancelled number only on a new rs packet. */
  #nudge(now: number): Packet {
    this.#nudgeDue = false;
    const packet = emptyRsPacket(this.#rs.nextNumber++);
    this.#track(new Sent(packet, undefined), now);
    return packet;
  }

  #retransmit(sent: Sent, now: number): Packet {
    this.#lost.remove(sent);
    sent.lost = false;
    sent.retransmitted = true;
    sent.packet.flags |= Flag.Retransmission;
    this.#timers.start(sent, now);
    this.retransmissions++;
    return sent.packet;
  }

  #track(sent: Sent, now: number): void {
    this.#flow(sent.packet.flags).unacknowledged.set(sent.packet.sequence, sent);
    this.#unacknowledgedBytes += sent.packet.body.length + DATA_OVERHEAD;
    this.#timers.start(sent, now);
    if (sent.message) sent.message.unacknowledged++;
  }

  #untrack(flow: SendFlow, number: number): Sent | undefined {
    const sent = flow.unacknowledged.get(number);
    if (!sent) return undefined;
    flow.unacknowledged.delete(number);
    this.#unacknowledgedBytes -= sent.packet.body.length + DATA_OVERHEAD;
    if (sent.lost) this.#lost.remove(sent);
    else this.#timers.stop(sent);
    const { message } = sent;
    if (message && --message.unacknowledged === 0 && message !== this.#current) {
      this.#forget(message);
    }
    return sent;
  }

  #acknowledge(flow: SendFlow, cumulative: number, ranges: Range[], arrived: Sent[]): void {
    const take = (first: number, last: number): void => {
      const end = Math.min(last + 1, flow.nextNumber);
      for (let number = Math.max(first, flow.base); number < end; number++) {
        const sent = this.#untrack(flow, number);
        if (sent) arrived.push(sent);
      }
    };
    const base = Math.min(unwrap(cumulative, flow.base) + 1, flow.nextNumber);
    take(flow.base, base - 1);
    flow.base = Math.max(flow.base, base);
    for (const [first, last] of ranges) take(unwrap(first, base), unwrap(last, base));

    const listed = flow.cancelled.size;
    if (listed === 0) return;
    for (const number of flow.cancelled) if (number < base) flow.cancelled.delete(number);
    // The list was too long for one datagram, and there is now room for more of it.
    if (listed > this.#maxListed && flow.cancelled.size < listed) this.#announceCancelled(flow);
  }

  #abandon(message: Message): void {
    const unsent = message.data.length - message.sentBytes;
    if (unsent > 0) this.queuedBytes -= unsent + DATA_OVERHEAD;
    if (message === this.#current) this.#current = undefined;
    else if (unsent > 0) this.#queue.remove(message);
    const flow = this.#flow(message.flow);
    for (let number = message.firstNumber; number < message.endNumber; number++) {
      if (!this.#untrack(flow, number)) continue;
      flow.cancelled.add(number);
      this.#announceCancelled(flow);
    }
    this.#forget(message);
  }

  #announceCancelled(flow: SendFlow): void {
    if (flow.cancelled.size > 0) this.cancelledDueAt = 0;
    if (flow === this.#rs) this.#nudgeDue = true;
  }

  #forget(message: Message): void {
    if (message.tag === 0) return;
    const { tagged } = this.#flow(message.flow);
    const messages = tagged.get(message.tag);
    if (messages?.delete(message) && messages.size === 0) tagged.delete(message.tag);
  }
}

function emptyRsPacket(sequence: number): Packet {
  const packet = new Packet();
  packet.flags |= Flow.rs;
  packet.sequence = sequence;
  return packet;
}
