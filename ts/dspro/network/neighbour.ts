import { type FrameOptions, type Link, TOO_LATE, type Withdraw } from '../adaptors/adaptor.js';
import { encodeFrame } from '../protocol/frame.js';
import { ADDED_KINDS, type Body, Feature, type Kind } from '../protocol/messages.js';
import { offsetOf } from '../runtime/clock.js';

/** Everything but items goes in order, and first. */
export const CONTROL: FrameOptions = { priority: 250, isOrdered: true };

/** A link before and after its greeting. */
export interface Connection {
  readonly link: Link;
  readonly adaptor: string;
  readonly preference: number;
  readonly isDialled: boolean;
  /** Closes the link. Safe more than once. */
  end(reason: string): void;
}

/** A node at the other end of a link, for as long as that link lasts. */
export class Neighbour {
  readonly id: string;
  readonly epoch: number;
  readonly startTime: number;
  /** Whether it has announced `Feature.Delivery`. Without it, nothing that came with that is sent. */
  readonly hasDelivery: boolean;
  /** Its clock less this node's, if it has said. */
  readonly clockOffset: number | undefined;
  readonly connection: Connection;
  /** When its last frame came. */
  heardAt: number;
  /** Its own neighbours, if both ends exchange topology. */
  adjacent: ReadonlySet<string> = new Set();
  isConnected = true;

  constructor(hello: Body<'hello'>, connection: Connection, now: number) {
    const { nodeId, epoch, startTime, features = 0, time } = hello;
    this.id = nodeId;
    this.epoch = epoch;
    this.startTime = startTime;
    this.hasDelivery = (features & Feature.Delivery) !== 0;
    this.clockOffset = offsetOf(time, now);
    this.connection = connection;
    this.heardAt = now;
  }

  send<K extends Kind>(kind: K, body: Body<K>, options: FrameOptions = CONTROL): Withdraw {
    if (!this.hasDelivery && ADDED_KINDS.has(kind)) return TOO_LATE;
    return this.sendFrame(encodeFrame(kind, body, true, this.hasDelivery), options);
  }

  sendFrame(parts: readonly Uint8Array[], options: FrameOptions): Withdraw {
    return this.isConnected ? this.connection.link.send(parts, options) : TOO_LATE;
  }
}
