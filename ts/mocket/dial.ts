// Binding a client's socket and seeing its handshake through.

import { isIP } from 'node:net';
import { dialledFrom, formatAddress, resolveHost, wildcardFor } from './address.js';
import { authenticate, type Proof } from './authentication.js';
import { failure, inContext, messageOf } from './errors.js';
import type { Settings } from './options.js';
import { Socket } from './socket.js';
import { type Signal, Wait } from './waiting.js';

export interface DialOptions {
  host: string;
  port: number;
  /** 0 is no limit. */
  timeout: number;
  signal: Signal;
  settings: Settings;
  /** The socket to use, if the caller bound one. It survives a failure. */
  bound: Socket | undefined;
  /** Otherwise it goes on trying, since a program may start before its server. */
  failsAtClosedPort: boolean;
  /** Runs as the handshake completes, or the proof that follows it, and must attach a listener. */
  onConnected(socket: Socket, handle: number, proof: Proof | undefined): void;
}

export async function dial(options: DialOptions): Promise<void> {
  const { port, timeout, signal, bound } = options;
  const startedAt = performance.now();
  const ip = await (isIP(options.host) ? options.host : lookUp(options));
  if (signal.aborted) throw signal.reason;
  const socket = bound ?? Socket.bind(wildcardFor(ip), 0, options.settings);
  const remaining = (): number =>
    timeout === 0 ? 0 : Math.max(1, timeout - (performance.now() - startedAt));
  let handle: number | undefined;
  try {
    if (options.failsAtClosedPort) socket.native.reportClosedPorts(true);
    handle = begin(socket, ip, port, remaining());
    await handshake(options, socket, handle, remaining);
  } catch (error) {
    if (handle !== undefined) {
      // An abort can cross with the handshake's end, and then the server must be told.
      socket.native.destroy(handle);
      socket.release(handle);
    }
    throw error;
  } finally {
    if (socket !== bound) socket.disown();
  }
}

function lookUp({ host, timeout, signal, bound }: DialOptions): Promise<string> {
  const wait = new Wait<string>();
  const expire = (): void => wait.reject(failure('lookup', `looking up ${host} timed out`));
  const family = bound?.address.address === '::' ? undefined : bound?.address.family;
  return wait.onTimeout(timeout, expire).onAbort(signal).follow(resolveHost(host, family)).promise;
}

function begin(socket: Socket, ip: string, port: number, timeout: number): number {
  const target = dialledFrom(socket.address, ip);
  try {
    return socket.native.connect(target, port, timeout);
  } catch (cause) {
    throw failure('lookup', `cannot use the address ${ip}: ${messageOf(cause)}`, { cause });
  }
}

function handshake(
  options: DialOptions,
  socket: Socket,
  handle: number,
  remaining: () => number,
): Promise<void> {
  const { settings, signal } = options;
  const { credentials, authenticationTimeout } = settings;
  const context = `cannot connect to ${formatAddress(options.host, options.port)}`;
  const wait = new Wait<void>();
  const open = (proof: Proof | undefined): void => {
    if (signal.aborted) return;
    try {
      wait.resolve(options.onConnected(socket, handle, proof));
    } catch (error) {
      wait.reject(error);
    }
  };
  socket.attach(handle, ({ kind, fault }) => {
    if (fault) wait.reject(failure(fault.reason, `${context}: ${fault.message}`));
    if (kind !== 'connected') return;
    if (options.failsAtClosedPort) socket.native.reportClosedPorts(false);
    if (!credentials) return open(undefined);
    const timeout = Math.min(remaining() || Number.POSITIVE_INFINITY, authenticationTimeout);
    authenticate({ socket, handle, role: 'client', credentials, settings, timeout, signal }).then(
      open,
      (error) => wait.reject(inContext(context, error)),
    );
  });
  return wait.onAbort(signal).promise;
}
