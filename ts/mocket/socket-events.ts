// What the engine has to tell. Events cross as rows of numbers, and only the rare ones have an
// object besides, since those are slow to make on the other side.

import type { NativeAddress, NativeDriver } from './addon.js';
import type { Reason } from './errors.js';

/** In the order of the binding's `EventKind`. */
export const EVENT_KINDS = [
  'connected',
  'accepted',
  'turnedAway',
  'token',
  'readable',
  'admitted',
  'delivered',
  'expired',
  'cancelled',
  'neverQueued',
  'flushed',
  'unreachable',
  'reachable',
  'migrated',
  'peerEnded',
  'closed',
  'failed',
] as const;

/** The end of a wait on a ticket. */
export type TicketResult =
  'admitted' | 'delivered' | 'expired' | 'cancelled' | 'neverQueued' | 'flushed';

export interface Fault {
  reason: Reason;
  message: string;
}

export interface EventDetails {
  row: number;
  fault?: Fault;
  /** The client that was turned away. */
  address?: NativeAddress;
  token?: Buffer;
}

export interface SocketEvent extends Omit<EventDetails, 'row'> {
  socket: number;
  handle: number;
  kind: (typeof EVENT_KINDS)[number];
  /** A ticket, the length of a silence, or the reliable messages that a close left behind. */
  value: number;
}

export const EVENT_COLUMNS = 4;
/** Taking this many means that there may be more. */
export const MAX_EVENTS = 1024;
const table = new Float64Array(1 + MAX_EVENTS * EVENT_COLUMNS);

export function takeEvents(driver: NativeDriver): SocketEvent[] {
  const details = driver.takeEvents(table);
  const events: SocketEvent[] = [];
  for (let at = 1; events.length < (table[0] as number); at += EVENT_COLUMNS) {
    events.push({
      socket: table[at] as number,
      handle: table[at + 1] as number,
      kind: EVENT_KINDS[table[at + 2] as number] as SocketEvent['kind'],
      value: table[at + 3] as number,
    });
  }
  if (details)
    for (const { row, ...rest } of details) Object.assign(events[row] as SocketEvent, rest);
  return events;
}
