import { EventEmitter } from 'node:events';
import {
  blocksSize,
  Chunk,
  DATA_OVERHEAD,
  decode,
  Flag,
  isHandshake,
  Packet,
  writeTime,
} from './codec.js';
import { HABITS } from './habits.js';
import { Inbound } from './inbound.js';
import { checked, type Options, type SendParams } from './options.js';
import { Message, Outbound } from './outbound.js';
import { record, type Violation } from './violations.js';

const FLOW_NAMES = ['uu', 'ru', 'us', 'rs'] as const;
const SEND_QUEUE_BYTES = 128 * 1024;
/** Packets sent before the event loop gets a turn to read. */
const BURST = 64;
const HEARTBEAT_INTERVAL = 1000;
const TIMESTAMP_AFTER = 15_000;
/** An IHMC peer drops messages that it has acknowledged but not yet queued when it closes. */
const SHUTDOWN_PAUSE = 20;
const SHUTDOWN_WAITS = [250, 500, 1000, 2000, 2000, 2000, 2000];
const QUEUED = Promise.resolve();

export type FlowName = (typeof FLOW_NAMES)[number];
type Delivery = [data: Buffer, flow: FlowName, tag: number];
type Events = { message: Delivery; close: [error?: Error]; newListener: [event: string] };
type State = 'established' | 'pending' | 'sent' | 'received' | 'ackSent' | 'closed';

/** What a finished handshake hands to its connection. */
export interface Link {
  readonly ownTag: number;
  readonly peerTag: number;
  readonly violations: Violation[];
  send(packet: Packet): void;
  close(): void;
}

export interface Sender {
  /** Copies and queues `data` at once, and resolves when the queue has room for more. */
  send(data: Uint8Array | string, params?: SendParams): Promise<void>;
  replace(data: Uint8Array | string, oldTag: number, params?: SendParams): Promise<void>;
  /** Returns the number of messages removed, queued or unacknowledged. */
  cancel(tag: number): number;
}

export class Connection extends EventEmitter<Events> {
  /** What the peer sent that would have harmed an IHMC endpoint. */
  readonly violations: Violation[];
  /** Resolves with the cause, if the end was not a clean close. */
  readonly closed: Promise<Error | undefined>;
  readonly #link: Link;
  readonly #options: Required<Options>;
  readonly #inbound: Inbound;
  readonly #outbound: Outbound;
  #state: State = 'established';
  #datagram: Buffer = Buffer.alloc(0);
  #unread: Delivery[] = [];
  #unreadBytes = 0;
  #paused = false;
  #blockedSends: { resolve(): void; reject(error: Error): void }[] = [];
  #flushScheduled = false;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;
  #sentAt = performance.now();
  #heardAt = this.#sentAt;
  #sampledAt = this.#sentAt;
  #sackedAt = -Infinity;
  #receivedBytes = 0;
  /** The peer's Timestamp, while an answer is owed. */
  #timestamp: { value: bigint; heardAt: number } | undefined;
  #shutdownAt = Infinity;
  #shutdownTries = 0;

  constructor(link: Link, options: Required<Options>) {
    super();
    this.#link = link;
    this.#options = options;
    this.violations = link.violations;
    this.#outbound = new Outbound(options.mtu, options.maximumWindowSize);
    this.#inbound = new Inbound(
      (data, flow, tag) => this.#deliver(data, FLOW_NAMES[flow] as FlowName, tag),
      (kind) => record(this.violations, kind, this.#datagram),
    );
    this.closed = new Promise((resolve) => this.once('close', resolve));
    this.on('newListener', (event) => {
      if (event === 'message') process.nextTick(() => this.#deliverUnread());
    });
    this.#scheduleFlush();
  }

  get retransmissions(): number {
    return this.#outbound.retransmissions;
  }

  getSender(reliable: boolean, sequenced: boolean): Sender {
    const flow = (reliable ? Flag.Reliable : 0) | (sequenced ? Flag.Sequenced : 0);
    const cancel = (tag: number): number => {
      this.#scheduleFlush();
      return this.#outbound.cancel(flow, checked('tag', tag, 0, 0xffff));
    };
    return {
      cancel,
      send: (data, params = {}) => this.#send(toMessage(flow, data, params, 0)),
      replace: (data, oldTag, params = {}) => {
        const message = toMessage(flow, data, params, oldTag);
        if (this.#state === 'established') cancel(oldTag);
        return this.#send(message);
      },
    };
  }

  /** Holds messages back, which closes the receive window. */
  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    process.nextTick(() => this.#deliverUnread());
  }

  /** Sends what is queued, then shuts down. Rejects if that could not be done. */
  async close(): Promise<void> {
    if (this.#state === 'established') this.#state = 'pending';
    this.#scheduleFlush();
    const error = await this.closed;
    if (error) throw error;
  }

  /** Ends at once and tells the peer nothing. */
  destroy(error?: Error): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    clearTimeout(this.#timer);
    this.#link.close();
    if (!this.#outbound.drained) error ??= new Error('the connection ended with data undelivered');
    for (const { resolve, reject } of this.#blockedSends.splice(0)) {
      if (error) reject(error);
      else resolve();
    }
    this.emit('close', error);
  }

  /** Takes a datagram that came from the peer's address and port. */
  handleDatagram(datagram: Buffer): void {
    const packet = decode(datagram);
    if (packet.violation) record(this.violations, packet.violation, datagram);
    if (this.#state === 'closed' || isHandshake(packet.main)) return;
    if (packet.validation !== this.#link.peerTag) {
      if (!packet.violation) record(this.violations, 'wrong-validation-tag', datagram);
      return;
    }
    const now = performance.now();
    this.#datagram = datagram;
    this.#heardAt = now;
    this.#receivedBytes += datagram.length;
    this.#outbound.peerWindow = packet.window;
    if (packet.sack && this.#outbound.handleSAck(packet.sack, now)) this.#sampledAt = now;
    if (packet.timestamp !== undefined) this.#timestamp = { value: packet.timestamp, heardAt: now };
    if (packet.timestampAck !== undefined && packet.timestampAck <= epochTime(now)) {
      this.#outbound.congestion.onRttSample(epochTime(now) - Number(packet.timestampAck));
      this.#sampledAt = now;
    }
    this.#scheduleFlush();
    const { duplicates } = this.#inbound;
    this.#inbound.handle(packet, now);
    const isDuplicate = this.#inbound.duplicates > duplicates;
    if (isDuplicate && packet.flags & Flag.Sequenced) this.#sackedAt = -Infinity;
    if (this.#isSparingSAcks()) {
      // Either uses up one of its tries.
      if (packet.sack || isDuplicate) this.#shutdownAt = now;
    } else if (packet.main === Chunk.Data) {
      // A peer that is still draining its queue has not ignored our Shutdown.
      this.#shutdownTries = 0;
    }
    this.#handleShutdown(packet.main, now);
  }

  #isSparingSAcks(): boolean {
    return this.#options.habits && this.#state === 'sent';
  }

  #heartbeatAt(): number {
    return this.#isSparingSAcks() ? Infinity : this.#sentAt + HEARTBEAT_INTERVAL;
  }

  /** When a SAck may next go in a packet of its own. */
  #sackDueAt(): number {
    if (!this.#inbound.sackDue || this.#isSparingSAcks()) return Infinity;
    return this.#options.habits ? this.#sackedAt + HABITS.sackSpacing : 0;
  }

  #send(message: Message): Promise<void> {
    if (this.#state !== 'established') return Promise.reject(new Error('the connection is closed'));
    this.#outbound.enqueue(message);
    this.#scheduleFlush();
    if (this.#outbound.queuedBytes < SEND_QUEUE_BYTES) return QUEUED;
    return new Promise((resolve, reject) => this.#blockedSends.push({ resolve, reject }));
  }

  #deliver(data: Buffer, flow: FlowName, tag: number): void {
    if (!this.#paused && this.#unreadBytes === 0 && this.emit('message', data, flow, tag)) return;
    this.#unread.push([data, flow, tag]);
    this.#unreadBytes += data.length + DATA_OVERHEAD;
  }

  #deliverUnread(): void {
    let taken = 0;
    for (const delivery of this.#unread) {
      if (this.#paused || !this.emit('message', ...delivery)) break;
      this.#unreadBytes -= delivery[0].length + DATA_OVERHEAD;
      taken++;
    }
    if (taken === 0) return;
    this.#unread = this.#unread.slice(taken);
    // The SAck tells the peer that the window has reopened.
    this.#inbound.sackDue = true;
    this.#scheduleFlush();
  }

  /** All sending waits for the end of the turn, so that one SAck answers a batch of packets. */
  #scheduleFlush(): void {
    if (this.#flushScheduled) return;
    this.#flushScheduled = true;
    setImmediate(this.#flush);
  }

  readonly #flush = (): void => {
    this.#flushScheduled = false;
    const now = performance.now();
    const outbound = this.#outbound;
    const { idleTimeout } = this.#options;
    if (idleTimeout > 0 && now - this.#heardAt >= idleTimeout) {
      this.destroy(new Error(`the peer was silent for ${idleTimeout} ms`));
    }
    if (this.#state === 'closed') return;
    outbound.handleTimeouts(now);
    for (let count = 1; count <= BURST; count++) {
      const packet = outbound.poll(now);
      if (!packet) break;
      this.#transmit(packet, now);
      if (count === BURST) this.#scheduleFlush();
    }
    while (this.#sackDueAt() <= now || outbound.cancelledDueAt <= now) {
      this.#transmit(new Packet(), now);
    }
    if (now >= this.#heartbeatAt()) this.#transmitChunk(Chunk.Heartbeat, now);
    if (outbound.queuedBytes < SEND_QUEUE_BYTES / 2 && this.#blockedSends.length > 0) {
      for (const { resolve } of this.#blockedSends.splice(0)) resolve();
    }
    this.#wakeAt(Math.min(outbound.deadline, this.#heartbeatAt(), this.#sackDueAt()), now);
    if (this.#state !== 'established' && outbound.drained) this.#advanceShutdown(now);
  };

  /** A timer that fires early does no harm, so it is moved only to bring it forward. */
  #wakeAt(deadline: number, now: number): void {
    if (deadline >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = deadline;
    const wake = (): void => {
      this.#timerAt = Infinity;
      this.#scheduleFlush();
    };
    this.#timer = setTimeout(wake, Math.max(1, Math.ceil(deadline - now)));
  }

  #transmitChunk(type: number, now: number): void {
    const packet = new Packet();
    packet.main = type;
    if (type === Chunk.Heartbeat) {
      packet.body = Buffer.allocUnsafe(8);
      writeTime(packet.body, 0, epochTime(now));
    }
    this.#transmit(packet, now);
  }

  #transmit(packet: Packet, now: number): void {
    const held = this.#inbound.heldBytes + this.#unreadBytes;
    packet.window = Math.max(0, this.#options.maximumWindowSize - held);
    packet.validation = this.#link.ownTag;
    packet.timestamp = packet.timestampAck = packet.cancelled = packet.sack = undefined;
    // Always leaves space for the two timestamp chunks.
    const room = this.#options.mtu - DATA_OVERHEAD - packet.body.length - 24;
    const final = packet.main === Chunk.ShutdownAck || packet.main === Chunk.ShutdownComplete;
    if (room >= 0 && !final) this.#addRiders(packet, room, now);
    this.#link.send(packet);
    this.#sentAt = now;
  }

  #addRiders(packet: Packet, room: number, now: number): void {
    const outbound = this.#outbound;
    if (now - this.#sampledAt >= TIMESTAMP_AFTER) packet.timestamp = BigInt(epochTime(now));
    if (this.#timestamp) {
      const { value, heardAt } = this.#timestamp;
      packet.timestampAck = BigInt.asUintN(64, value + BigInt(Math.round(now - heardAt)));
      this.#timestamp = undefined;
    }
    const isNudge = packet.flags & Flag.Reliable && packet.main === Chunk.None;
    if (isNudge || outbound.cancelledDueAt <= now) {
      packet.cancelled = outbound.takeCancelled(room, now);
      if (packet.cancelled) room -= blocksSize(packet.cancelled);
    }
    if (!this.#inbound.sackDue) return;
    const { bandwidthEstimation, mtu } = this.#options;
    const estimate = bandwidthEstimation
      ? { bytes: this.#receivedBytes, time: epochTime(this.#heardAt) }
      : undefined;
    const sack = this.#inbound.sack((mtu - 96) >> 4, estimate);
    if (blocksSize(sack) + (estimate ? 24 : 12) > room) return;
    packet.sack = sack;
    this.#inbound.sackDue = false;
    this.#sackedAt = now;
  }

  #handleShutdown(type: number, now: number): void {
    const state = this.#state;
    if (type === Chunk.Shutdown && state !== 'closed') {
      this.#state = 'received';
      this.#shutdownAt = this.#outbound.drained ? now : Infinity;
    } else if (type === Chunk.ShutdownAck) {
      if (state === 'sent' || state === 'ackSent') this.#completeShutdown(now);
    } else if (type === Chunk.ShutdownComplete) {
      if (state === 'sent' || state === 'received' || state === 'ackSent') {
        this.#completeShutdown(now);
      }
    }
  }

  #advanceShutdown(now: number): void {
    if (this.#shutdownAt === Infinity) this.#shutdownAt = now + SHUTDOWN_PAUSE;
    if (now >= this.#shutdownAt) {
      const waits = this.#options.habits ? HABITS.shutdownWaits : SHUTDOWN_WAITS;
      const wait = waits[this.#shutdownTries++];
      if (wait === undefined) {
        this.#completeShutdown(now);
        return;
      }
      const ours = this.#state === 'pending' || this.#state === 'sent';
      this.#state = ours ? 'sent' : 'ackSent';
      this.#shutdownAt = now + wait;
      this.#transmitChunk(ours ? Chunk.Shutdown : Chunk.ShutdownAck, now);
    }
    this.#wakeAt(this.#shutdownAt, now);
  }

  #completeShutdown(now: number): void {
    for (let copy = 0; copy < 3; copy++) this.#transmitChunk(Chunk.ShutdownComplete, now);
    this.destroy();
  }
}

function toMessage(
  flow: number,
  data: Uint8Array | string,
  params: SendParams,
  tag: number,
): Message {
  if (data.length === 0) throw new RangeError('the classic wire cannot carry an empty message');
  return new Message(
    flow,
    Buffer.from(data),
    checked('tag', params.tag ?? tag, 0, 0xffff),
    checked('priority', params.priority ?? 5, 0, 255),
    checked('retryTimeout', params.retryTimeout ?? 0, 0, 2 ** 31),
  );
}

function epochTime(now: number): number {
  return Math.floor(performance.timeOrigin + now);
}
