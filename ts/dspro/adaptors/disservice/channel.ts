import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { messageOf } from '../../../mocket/errors.js';
import type { GroupReceiver } from '../../../vault/group.js';
import type { Credentials } from '../../../vault/index.js';
import type { DisServiceConfig } from '../../config/types.js';
import { MAX_NODES } from '../../protocol/messages.js';
import { Alarm, type Clock } from '../../runtime/clock.js';
import { Recent } from '../../runtime/recent.js';
import type { AdaptorHost } from '../adaptor.js';
import { Envelope } from './envelope.js';
import { Outbox, UPKEEP } from './outbox.js';
import { decodePacket, encodePacket, type Kind, type Packet, type PacketOf } from './packets.js';

/** Bounds what a recording of old packets can make this node send. */
const CHALLENGE_INTERVAL = 250;
const MAX_STRANGERS = 1024;

/** One run of a node on the channel. */
export interface Station {
  readonly id: string;
  readonly address: string;
  readonly receiver: GroupReceiver;
  /** What it must send back to show that it is there now. */
  readonly nonce: string;
  heardAt: number;
  challengedAt: number;
  answeredAt: number;
}

type ChannelEvents = { [K in Kind]: [packet: PacketOf<K>, from: Station] } & {
  up: [station: Station];
  down: [station: Station];
  /** Once in each keep-alive interval. */
  tick: [];
};

/** The shared medium: who is on it, and their packets. Only a station that has proved alive is heard. */
export class Channel extends EventEmitter<ChannelEvents> {
  readonly config: DisServiceConfig;
  readonly host: AdaptorHost;
  readonly clock: Clock;
  readonly outbox: Outbox;
  readonly #envelope: Envelope;
  readonly #neighbours = new Map<string, Station>();
  readonly #strangers = new Recent<string, Station>(MAX_STRANGERS);
  readonly #ticker: Alarm;

  constructor(
    config: DisServiceConfig,
    host: AdaptorHost,
    credentials: Credentials | undefined,
    transmit: (datagram: Buffer) => void,
  ) {
    super();
    this.config = config;
    this.host = host;
    this.clock = host.clock;
    this.#envelope = new Envelope(host.sessionKey ?? '', credentials);
    this.outbox = new Outbox(host.clock, config.bandwidth, (packet) => {
      const datagram = this.#envelope.wrap(encodePacket(packet));
      transmit(datagram);
      return datagram.length;
    });
    this.#ticker = new Alarm(host.clock, () => this.#tick());
    this.#ticker.soon();
  }

  get station(): string {
    return this.#envelope.station;
  }

  /** Takes any bytes. */
  receive(datagram: Buffer, address: string): void {
    const [packet, from] = this.#open(datagram, address) ?? [];
    if (!packet || !from) return;
    from.heardAt = this.clock.now();
    if (packet.kind === 'challenge' && packet.to === this.station) this.#answer(packet, from);

    if (this.#neighbours.has(from.id)) (this as EventEmitter).emit(packet.kind, packet, from);
    else if (packet.kind === 'proof' && packet.nonce === from.nonce) this.#admit(from);
    else this.#challenge(from);
  }

  close(): void {
    this.#ticker.stop();
    this.outbox.close();
  }

  #open(datagram: Buffer, address: string): [Packet | undefined, Station] | undefined {
    try {
      const { station: id, body } = this.#envelope.unwrap(datagram) ?? {};
      if (!id || !body) return undefined;
      const from = this.#neighbours.get(id) ?? this.#strangers.get(id) ?? this.#meet(id, address);
      return [decodePacket(from.receiver.reclaim(body)), from];
    } catch (error) {
      // A node with two interfaces on one network sends everything twice.
      if (Object(error).code !== 'ERR_MOCKET_REPLAYED') {
        this.host.warn(`DisService ignores a packet from ${address}: ${messageOf(error)}`);
      }
      return undefined;
    }
  }

  #meet(id: string, address: string): Station {
    const receiver = this.#envelope.receiverOf(id);
    const nonce = randomBytes(12).toString('base64url');
    return { id, address, receiver, nonce, heardAt: 0, challengedAt: 0, answeredAt: 0 };
  }

  #challenge(stranger: Station): void {
    const { id: to, nonce, heardAt, challengedAt } = stranger;
    this.#strangers.set(to, stranger);
    if (Math.abs(heardAt - challengedAt) < CHALLENGE_INTERVAL) return;
    stranger.challengedAt = heardAt;
    // In a flood of made-up stations, only one that speaks twice is worth a packet.
    if (this.#strangers.size === MAX_STRANGERS && challengedAt === 0) return;
    this.outbox.add(`challenge ${to}`, UPKEEP, () => ({ kind: 'challenge', to, nonce }));
  }

  #answer({ nonce }: PacketOf<'challenge'>, from: Station): void {
    if (Math.abs(from.heardAt - from.answeredAt) < CHALLENGE_INTERVAL / 2) return;
    from.answeredAt = from.heardAt;
    this.outbox.add(`proof ${from.id}`, UPKEEP, () => ({ kind: 'proof', nonce }));
  }

  #admit(station: Station): void {
    if (this.#neighbours.size >= MAX_NODES) return;
    station.receiver.refuseEarlier();
    this.#strangers.delete(station.id);
    this.#neighbours.set(station.id, station);
    this.emit('up', station);
  }

  #tick(): void {
    const { keepAliveInterval, deadPeerInterval } = this.config;
    for (const stations of [this.#strangers, this.#neighbours]) {
      for (const station of stations.values()) {
        if (this.clock.now() - station.heardAt < deadPeerInterval) continue;
        stations.delete(station.id);
        if (stations === this.#neighbours) this.emit('down', station);
      }
    }
    this.emit('tick');
    // Uneven, so that nodes that start together do not keep colliding.
    this.#ticker.after(keepAliveInterval * (0.75 + this.host.random() / 4));
  }
}
