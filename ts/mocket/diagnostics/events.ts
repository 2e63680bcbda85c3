// The turns in the life of connections and servers, for node:diagnostics_channel and NODE_DEBUG.
// Nothing here runs for a message or a datagram.

import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';
import { debuglog } from 'node:util';
import { printable } from '../../config/index.js';
import { type Address, formatAddress } from '../address.js';
import { messageOf } from '../errors.js';
import type { Mocket } from '../mocket.js';
import type { ServerMocket } from '../server-mocket.js';

/** What each channel carries, by its name after `mockets:`. */
export interface DiagnosticEvents {
  'connection:open': { mocket: Mocket; role: 'client' | 'server' };
  'connection:connectError': { mocket: Mocket; host: string; port: number; error: unknown };
  'connection:unreachable': { mocket: Mocket; silence: number };
  'connection:reachable': { mocket: Mocket; silence: number };
  'connection:migrated': { mocket: Mocket };
  'connection:close': { mocket: Mocket; error: Error | undefined };
  'server:listening': { server: ServerMocket };
  'server:clientError': { server: ServerMocket; error: Error; address: Address };
  'server:close': { server: ServerMocket };
}

type Name = keyof DiagnosticEvents;
type Listeners = { [Each in Name]?: (event: DiagnosticEvents[Each]) => void };

const debug = debuglog('mockets');
const serialNumbers = new WeakMap<object, number>();
let lastSerialNumber = 0;

export function announce<Each extends Name>(name: Each, event: DiagnosticEvents[Each]): void {
  if (debug.enabled) debug('%s %s', name, printable(describe(event)));
  channel(`mockets:${name}`).publish(event);
}

/** Subscribes to several channels, and returns the way to stop. */
export function observe(listeners: Listeners): () => void {
  const entries = Object.entries(listeners) as [Name, (event: unknown) => void][];
  for (const [name, listener] of entries) subscribe(`mockets:${name}`, listener);
  return () => {
    for (const [name, listener] of entries) unsubscribe(`mockets:${name}`, listener);
  };
}

/** The same in the log, the metrics and a trace. Addresses can repeat or change. */
export function serialNumberOf(subject: Mocket | ServerMocket): number {
  if (!serialNumbers.has(subject)) serialNumbers.set(subject, ++lastSerialNumber);
  return serialNumbers.get(subject) as number;
}

export function addressText(place: Address | undefined): string {
  return place ? formatAddress(place.address, place.port) : '';
}

function describe(event: DiagnosticEvents[Name]): string {
  const words =
    'server' in event
      ? [addressText(event.server.address())]
      : [`#${serialNumberOf(event.mocket)}`, addressText(event.mocket.getPeerName())];
  if ('role' in event) words.push(`as ${event.role}, ${event.mocket.wire}`);
  if ('silence' in event) words.push(`after ${event.silence} ms of silence`);
  if ('error' in event && event.error) words.push(`(${messageOf(event.error)})`);
  return words.filter(Boolean).join(' ');
}
