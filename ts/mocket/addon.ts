// The one place that loads the native addon, and the declaration of what it exports.
// test/mocket/binding.test.ts holds it to the binding.

import { loadAddon } from './loader/load.js';
import type { NativeKerberos } from './native-kerberos.js';
import type { Settings } from './options.js';
import type { EventDetails } from './socket-events.js';
import type { Figures } from './statistics.js';

/** What is asked of every connection crosses as arrays, since objects are slow to make natively. */
export type NativeAddress = [ip: string, port: number];
type NativeConnectionInfo = [
  remote: NativeAddress,
  local: NativeAddress,
  isSealed: boolean,
  maxMessageSize: number,
];

/** Settings in the engine's form. */
export interface Prepared {
  readonly isPrepared: unique symbol;
}

/** Messages with one tag, or with any if there is none. Arrays are indexed by flow. */
export interface Counts {
  tag?: number;
  sent: number[];
  received: number[];
  cancelled: number;
  expired: number;
}

/** Datagrams that belonged to no connection. */
export interface DiscardCounts {
  invalid: number;
  duplicate: number;
}

/** What became of a batch's last record. `submit` returns `-index` for all but the first. */
export const SUBMIT_STATUSES = ['queued', 'waiting', 'tooMuchWaiting', 'refused'] as const;
export type SubmitStatus = (typeof SUBMIT_STATUSES)[number];

export interface NativeSocket {
  readonly id: number;
  localAddress(): NativeAddress;
  listen(): void;
  setAccepting(accepting: boolean): void;
  /** Whether the socket fails when the system hears that a port which it sent to is closed. */
  reportClosedPorts(report: boolean): void;
  /** Returns the handle by which the other methods name the connection. */
  connect(ip: string, port: number, timeout: number): number;
  /** Moves the socket, whose only connection is `handle`, to another local address. */
  rebind(handle: number, ip: string, port: number): void;
  close(): void;
  discards(): DiscardCounts;

  info(handle: number): NativeConnectionInfo | null;
  channelBinding(handle: number): Buffer | null;
  /** With `trustPeer`, messages may pass from now on. */
  sendToken(handle: number, token: Uint8Array, trustPeer: boolean): void;
  rejectPeer(handle: number): void;
  /** Returns the room left in the queue or, if negative, one of `SUBMIT_STATUSES`. */
  submit(
    handle: number,
    records: Uint8Array,
    length: number,
    apart: Uint8Array | undefined,
    inline: boolean,
  ): number;
  cancel(handle: number, flow: number, tag: number): number;
  /** False if the ticket has already been answered. */
  withdraw(handle: number, ticket: number): boolean;
  flush(handle: number, ticket: number): void;
  /** False if the connection's wire cannot do it. */
  setCrossSequencing(handle: number, enabled: boolean): boolean;
  /** Changes a live connection's timers and rate limit or, with null, what later ones get. */
  reconfigure(handle: number | null, settings: Settings): void;
  sendRoom(handle: number): number;
  readableBytes(handle: number): number;
  /**
   * Writes a list of messages into `slab` from `offset`. `outcome` gets its length, and then the
   * room that the next read needs, or 0 if nothing is left.
   */
  read(handle: number, slab: Uint8Array, offset: number, outcome: Uint32Array): void;
  end(handle: number, linger: number): void;
  /** Returns how many reliable messages the connection left behind. */
  destroy(handle: number): number;
  release(handle: number): void;
  figures(handle: number): Required<Figures> | null;
  /** The overall counts, then those of each tag in use from `first` to `last`. */
  counts(handle: number, first: number, last: number): Counts[];
}

export interface NativeDriver {
  prepare(settings: Settings): Prepared;
  bind(ip: string, port: number, settings: Prepared, ipv6Only: boolean): NativeSocket;
  /** Where the platform has it. The event loop must be libuv's. */
  joinEventLoop?(onEvents: () => void): void;
  /** Fills `table` with a count, and as many rows as fit. See `socket-events.ts`. */
  takeEvents(table: Float64Array): EventDetails[] | null;
}

export interface NativeRelay<Change, Traffic> {
  port(): number;
  reshape(changes: Change[]): void;
  /** Towards the server, then back. */
  traffic(): [Traffic, Traffic];
  close(): void;
}

interface Addon {
  Driver: new (onEvents: () => void) => NativeDriver;
  GssPrincipal: NativeKerberos;
  Relay: new <Change, Traffic>(
    ip: string,
    port: number,
    seed: number,
  ) => NativeRelay<Change, Traffic>;
}

export const addon = loadAddon() as Addon;
