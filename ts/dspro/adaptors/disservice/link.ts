import { lengthOf } from '../../message.js';
import type { FrameOptions, Link, LinkFigures, LinkListener, Withdraw } from '../adaptor.js';
import type { Bundle } from './cache.js';
import type { Channel, Station } from './channel.js';
import { UPKEEP } from './outbox.js';
import type { PacketOf } from './packets.js';
import type { Parcels } from './parcels.js';
import { Ranges } from './ranges.js';

const ORDERED_PRIORITY = 250;
const FIRST_ROUND_TRIP = 500;
const MIN_TIMEOUT = 300;
const MAX_TIMEOUT = 5000;
/** A payload goes once for all, but each neighbour has a frame and two answers for it. In milliseconds. */
const PAYLOAD_AIRTIME = 2000;
const MAX_WAITING = 4096;

type Frame = PacketOf<'frame'>;

/** A frame that has no receipt yet. */
interface Sending {
  readonly packet: Pick<Frame, 'number' | 'turn' | 'parts'>;
  readonly priority: number;
  readonly bundles: readonly Bundle[];
  readonly firstSentAt: number;
  tries: number;
  cancelTimer?: () => void;
}

/** One neighbour's share of the channel. Each frame is one packet, repeated until its receipt comes. */
export class ChannelLink implements Link {
  readonly address: string;
  /** Numbers that tell this link from earlier ones between the same stations. */
  readonly ownEnd: number;
  otherEnd: number | null = null;
  readonly payloadBytes: number;
  readonly #channel: Channel;
  readonly #parcels: Parcels;
  readonly #station: string;
  readonly #onClose: () => void;
  readonly #sendings = new Map<number, Sending>();
  /** Frames that lack a part, or whose turn has not come. */
  readonly #waiting = new Map<number, Frame>();
  readonly #delivered = new Ranges();
  readonly #next = { key: 0, number: 0, turnToSend: 0, turnToDeliver: 0 };
  readonly #figures = { sentBytes: 0, receivedBytes: 0 };
  #roundTrip: number | undefined;
  #listener: LinkListener | undefined;
  #isClosed = false;

  constructor(channel: Channel, parcels: Parcels, to: Station, end: number, onClose: () => void) {
    this.#channel = channel;
    this.#parcels = parcels;
    this.#station = to.id;
    this.address = to.address;
    this.ownEnd = end;
    this.payloadBytes = (channel.config.bandwidth / 8) * PAYLOAD_AIRTIME;
    this.#onClose = onClose;
  }

  listen(listener: LinkListener): void {
    this.#listener = listener;
  }

  /** A frame is numbered only when it first leaves, so one that is withdrawn leaves no gap. */
  send(parts: readonly Uint8Array[], { isOrdered, payloadId, ...options }: FrameOptions): Withdraw {
    const priority = isOrdered ? ORDERED_PRIORITY : options.priority;
    let isQueued = true;
    this.#channel.outbox.add(`frame ${this.ownEnd} ${this.#next.key++}`, priority, () => {
      if (!isQueued || this.#isClosed) return undefined;
      isQueued = false;
      const { bundles, packed } = this.#parcels.pack(parts, payloadId, priority);
      const turn = isOrdered ? this.#next.turnToSend++ : null;
      const packet = { number: this.#next.number++, turn, parts: packed };
      const firstSentAt = this.#channel.clock.now();
      const sending = { packet, priority, bundles, firstSentAt, tries: 0 };
      this.#sendings.set(packet.number, sending);
      this.#figures.sentBytes += lengthOf(parts);
      return this.#transmit(sending);
    });
    return () => {
      const wasQueued = isQueued;
      isQueued = false;
      return wasQueued;
    };
  }

  figures(): LinkFigures {
    return { ...this.#figures, roundTrip: this.#roundTrip };
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const sending of this.#sendings.values()) this.#finish(sending);
    this.#waiting.clear();
    this.#onClose();
  }

  /** Ends the link from below. */
  fail(reason: string): void {
    if (this.#isClosed) return;
    this.close();
    this.#listener?.closed(new Error(reason));
  }

  hearFrame(frame: Frame): void {
    if (this.#isClosed) return;
    if (this.#delivered.has(frame.number)) {
      this.#sendReceipt(frame.number);
    } else if (this.#waiting.size < MAX_WAITING || frame.turn === this.#next.turnToDeliver) {
      this.#waiting.set(frame.number, frame);
      this.#parcels.seek(frame.parts, this.#station);
      this.deliver();
    }
  }

  hearReceipt({ number }: PacketOf<'receipt'>): void {
    const sending = this.#sendings.get(number);
    if (!sending) return;
    this.#finish(sending);
    if (sending.tries > 1 || sending.bundles.length > 0) return;
    const sample = Math.max(0, this.#channel.clock.now() - sending.firstSentAt);
    this.#roundTrip = (7 * (this.#roundTrip ?? sample) + sample) / 8;
  }

  /** Hands over each waiting frame that is whole and in turn. */
  deliver(): void {
    const frames = [...this.#waiting.values()].sort((a, b) => a.number - b.number);
    for (const { number, turn, parts } of frames) {
      if (this.#isClosed) return;
      const isInTurn = turn === null || turn === this.#next.turnToDeliver;
      const frame = isInTurn && this.#parcels.unpack(parts, this.#station);
      if (!frame) continue;
      if (turn !== null) this.#next.turnToDeliver++;
      this.#waiting.delete(number);
      this.#delivered.add(number);
      this.#figures.receivedBytes += frame.length;
      this.#sendReceipt(number);
      this.#listener?.frame(frame);
    }
  }

  get #ends(): Pick<Frame, 'to' | 'fromEnd' | 'toEnd'> {
    return { to: this.#station, fromEnd: this.ownEnd, toEnd: this.otherEnd };
  }

  #transmit(sending: Sending): Frame | undefined {
    const { clock, outbox, config } = this.#channel;
    const { packet, priority } = sending;
    if (!this.#sendings.has(packet.number)) return undefined;
    const first = Math.max(MIN_TIMEOUT, 2 * (this.#roundTrip ?? FIRST_ROUND_TRIP));
    // A repeat also keeps the receiver asking for the parts, which it does for a limited time.
    const longest = Math.min(MAX_TIMEOUT, config.deadPeerInterval / 3);
    sending.cancelTimer = clock.after(Math.min(first * 2 ** sending.tries++, longest), () => {
      outbox.add(`repeat ${this.ownEnd} ${packet.number}`, priority, () => this.#transmit(sending));
    });
    return { kind: 'frame', ...this.#ends, ...packet };
  }

  #sendReceipt(number: number): void {
    const receipt = { kind: 'receipt', ...this.#ends, number } as const;
    this.#channel.outbox.add(`receipt ${this.ownEnd} ${number}`, UPKEEP, () => receipt);
  }

  #finish({ packet, bundles, cancelTimer }: Sending): void {
    cancelTimer?.();
    this.#sendings.delete(packet.number);
    for (const bundle of bundles) bundle.pins--;
  }
}
