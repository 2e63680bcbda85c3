import { type FrameOptions, type Link, TOO_LATE, type Withdraw } from '../adaptors/adaptor.js';
import { encodeFrame } from '../protocol/frame.js';
import type { Body, Kind } from '../protocol/messages.js';

/** Everything but items goes in order, and first. */
export const CONTROL: FrameOptions = { priority: 250, isOrdered: true };

/** A link before and after its greeting. */
export interface Connection {
  readonly link: Link;
  readonly adaptor: string;
  readonly isDialled: boolean;
  /** Closes the link. Safe more than once. */
  end(reason: string): void;
}

/** A node at the other end of a link, for as long as that link lasts. */
export class Neighbour {
  readonly id: string;
  readonly epoch: number;
  readonly startTime: number;
  readonly connection: Connection;
  /** Its own neighbours, if both ends exchange topology. */
  adjacent: ReadonlySet<string> = new Set();
  isConnected = true;

  constructor({ nodeId, epoch, startTime }: Body<'hello'>, connection: Connection) {
    this.id = nodeId;
    this.epoch = epoch;
    this.startTime = startTime;
    this.connection = connection;
  }

  send<K extends Kind>(kind: K, body: Body<K>, options: FrameOptions = CONTROL): Withdraw {
    return this.sendFrame(encodeFrame(kind, body), options);
  }

  sendFrame(parts: readonly Uint8Array[], options: FrameOptions): Withdraw {
    return this.isConnected ? this.connection.link.send(parts, options) : TOO_LATE;
  }
}
