// UDP sockets, and the routing of the I/O thread's events to their connections.

import { isIP } from 'node:net';
import { addon, type NativeDriver, type NativeSocket, type Prepared } from './addon.js';
import { type Address, formatAddress, toAddress } from './address.js';
import { failure, isolate, type MocketError, messageOf } from './errors.js';
import type { Settings } from './options.js';
import { MAX_EVENTS, type SocketEvent, takeEvents } from './socket-events.js';

export type SocketEventListener = (event: SocketEvent) => void;

/** What a handshake settles. Only the addresses can change afterwards. */
export interface ConnectionInfo {
  remote: Address;
  local: Address;
  wire: 'sealed' | 'classic';
  maxMessageSize: number;
}

const sockets = new Map<number, Socket>();
const prepared = new WeakMap<Settings, Prepared>();
let driver: NativeDriver | undefined;

function dispatchEvents(): void {
  const events = driver ? takeEvents(driver) : [];
  if (events.length === MAX_EVENTS) setImmediate(dispatchEvents);
  dispatchFrom(events, 0);
}

function dispatchFrom(events: SocketEvent[], start: number): void {
  for (let index = start; index < events.length; index++) {
    const event = events[index] as SocketEvent;
    isolate(() => sockets.get(event.socket)?.dispatch(event));
    const next = events[index + 1];
    if (event.kind === 'admitted' && next && !isSameConnection(event, next)) {
      // Loops of sends that wake together take turns message by message, and nothing can be
      // batched. So each runs until it waits again, which is when a tick asked for from a
      // microtask comes.
      queueMicrotask(() => process.nextTick(dispatchFrom, events, index + 1));
      return;
    }
  }
}

function isSameConnection(one: SocketEvent, other: SocketEvent): boolean {
  return one.socket === other.socket && one.handle === other.handle;
}

function startDriver(): NativeDriver {
  const started = new addon.Driver(dispatchEvents);
  // These two only imitate libuv.
  if (!process.versions.bun && !process.versions.deno) started.joinEventLoop?.(dispatchEvents);
  return started;
}

function bindNative(ip: string, port: number, settings: Settings, ipv6Only: boolean): NativeSocket {
  driver ??= startDriver();
  if (!prepared.has(settings)) prepared.set(settings, driver.prepare(settings));
  return driver.bind(ip, port, prepared.get(settings) as Prepared, ipv6Only);
}

function cannotBind(ip: string, port: number, cause: unknown): MocketError {
  return failure('bind', `cannot bind ${formatAddress(ip, port)}: ${messageOf(cause)}`, { cause });
}

function mapToIPv6(ip: string): string {
  return ip === '0.0.0.0' ? '::' : `::ffff:${ip}`;
}

/** A bound port. It closes once its owner and all its connections have let go. */
export class Socket {
  readonly native: NativeSocket;
  address: Address;
  /** Hears of new connections, and of the socket's failure. */
  #owner: SocketEventListener | undefined;
  readonly #connections = new Map<number, SocketEventListener>();
  /** As it was bound: `address` shows an IPv4-mapped one as IPv4. */
  #ip: string;
  #owned = true;
  #servedWith: Settings | undefined;

  /** With no `ip`, every address of both families, or of IPv4 where there is no IPv6. */
  static bind(ip: string | undefined, port: number, settings: Settings, ipv6Only = false): Socket {
    if (ip !== undefined) return new Socket(ip, port, settings, ipv6Only);
    try {
      return new Socket('::', port, settings, ipv6Only);
    } catch (error) {
      // A port that is taken on IPv6 alone must not leave a server deaf to half its clients.
      if (Socket.#hasIPv6(settings)) throw error;
      return new Socket('0.0.0.0', port, settings);
    }
  }

  /**
   * The socket of a closed server that its last connections keep open, for a new server to take
   * over. Handshakes may be under way on it, so the two must admit the same kind of client.
   */
  static reclaim(ip: string | undefined, port: number, settings: Settings): Socket | undefined {
    const ips = ip === undefined ? ['::', '0.0.0.0'] : [ip];
    for (const socket of sockets.values()) {
      const before = socket.#servedWith;
      if (!before || socket.#owned || socket.address.port !== port) continue;
      const isAlike =
        before.wire === settings.wire && !before.credentials === !settings.credentials;
      if (!isAlike || !ips.includes(socket.#ip)) continue;
      socket.#owned = true;
      socket.native.reconfigure(null, settings);
      return socket;
    }
    return undefined;
  }

  static #hasIPv6(settings: Settings): boolean {
    try {
      new Socket('::', 0, settings).disown();
      return true;
    } catch {
      return false;
    }
  }

  private constructor(ip: string, port: number, settings: Settings, ipv6Only = false) {
    try {
      this.native = bindNative(ip, port, settings, ipv6Only);
    } catch (cause) {
      throw cannotBind(ip, port, cause);
    }
    this.#ip = ip;
    this.address = toAddress(this.native.localAddress());
    sockets.set(this.native.id, this);
  }

  /** Begins accepting connections, of which `owner` hears. */
  listen(settings: Settings, owner: SocketEventListener): void {
    this.#servedWith = settings;
    this.#owner = owner;
    this.native.listen();
  }

  /** Moves a client's socket, whose one connection is `handle`. By default it keeps its IP. */
  rebind(handle: number, port: number, ip = this.#ip): void {
    // The engine knows the peer by an address of the old socket's family.
    const local = isIP(this.#ip) === 6 && isIP(ip) === 4 ? mapToIPv6(ip) : ip;
    try {
      this.native.rebind(handle, local, port);
    } catch (cause) {
      throw cannotBind(ip, port, cause);
    }
    this.#ip = local;
    this.address = toAddress(this.native.localAddress());
  }

  /** Undefined once the connection is released, or the socket has failed. */
  info(handle: number): ConnectionInfo | undefined {
    const info = this.native.info(handle);
    if (info === null) return undefined;
    const [remote, local, isSealed, maxMessageSize] = info;
    const wire = isSealed ? 'sealed' : 'classic';
    return { remote: toAddress(remote), local: toAddress(local), wire, maxMessageSize };
  }

  /** Sends a connection's events to `listener` from now on. */
  attach(handle: number, listener: SocketEventListener): void {
    this.#connections.set(handle, listener);
  }

  release(handle: number): void {
    this.native.release(handle);
    this.#connections.delete(handle);
    this.#closeIfUnused();
  }

  disown(): void {
    this.#owned = false;
    this.#closeIfUnused();
  }

  dispatch(event: SocketEvent): void {
    if (event.kind === 'failed') {
      for (const listener of [...this.#connections.values(), this.#owner]) listener?.(event);
    } else {
      const isForOwner = event.kind === 'accepted' || event.kind === 'turnedAway';
      const listener = isForOwner ? this.#owner : this.#connections.get(event.handle);
      listener?.(event);
    }
  }

  #closeIfUnused(): void {
    if (this.#owned || this.#connections.size > 0) return;
    const wasOpen = sockets.delete(this.native.id);
    if (wasOpen) this.native.close();
  }
}
