// The arguments of node:net: the forms that they take, and which of them it refuses.

import { isIP } from 'node:net';
import { MAX_MILLISECONDS } from '../mocket/checks.js';
import { type MocketOptions, OPTIONS } from '../mocket/options.js';
import { coded, describe, outOfRange, wrongType, wrongValue } from './errors.js';
import type { NetConnectOptions, NetListenOptions, SocketOptions } from './types.js';

type Listener = () => void;

const NO_PATHS = 'is not supported: Mockets has ports, and no pipes or descriptors';

/** Reads `(options)`, `(port, host)` or `(path)`, each with an optional listener at the end. */
export function normalize<Options extends NetConnectOptions | NetListenOptions>(
  args: readonly unknown[],
): [Options, Listener | undefined] {
  const [first, second] = args;
  const last = args.at(-1);
  const listener = typeof last === 'function' ? (last as Listener) : undefined;
  if (typeof first === 'object' && first !== null) return [first as Options, listener];
  if (typeof first === 'string' && !(Number(first) >= 0)) {
    return [{ path: first } as Options, listener];
  }
  const host = typeof second === 'string' ? { host: second } : {};
  return [(args.length > 0 ? { port: first, ...host } : {}) as Options, listener];
}

/** As node:net does, it ignores what it does not know, for callers pass on options of their own. */
export function mocketOptionsIn(options: object): MocketOptions {
  const entries = Object.keys(OPTIONS).map((key) => [key, Reflect.get(options, key)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export function checkSocketOptions(options: SocketOptions): void {
  for (const name of ['objectMode', 'readableObjectMode', 'writableObjectMode']) {
    const value = Reflect.get(options, name);
    if (value) throw wrongValue(`options.${name}`, 'is not supported', value);
  }
  checkKeepAliveDelay(options);
  if (options.fd === undefined) return;
  checkType('fd', options.fd, 'number');
  if (options.fd < 0) throw outOfRange('fd', '>= 0 && <= 2147483647', options.fd);
  throw wrongValue('options.fd', NO_PATHS, options.fd);
}

export function checkKeepAliveDelay(options: { keepAliveInitialDelay?: unknown }): void {
  const delay = options.keepAliveInitialDelay;
  if (delay !== undefined) checkType('options.keepAliveInitialDelay', delay, 'number');
}

/** Returns the port. */
export function checkConnectOptions(options: NetConnectOptions): number {
  const { port, path, host, localAddress, localPort, lookup, autoSelectFamily } = options;
  if (port === undefined && (path === undefined || path === null)) {
    const message = 'The "options" or "port" or "path" argument must be specified';
    throw coded(new TypeError(message), 'ERR_MISSING_ARGS');
  }
  if (path) {
    checkType('options.path', path, 'string');
    throw wrongValue('options.path', NO_PATHS, path);
  }
  if (host) checkType('options.host', host, 'string');
  if (localAddress && !isIP(localAddress)) throw badAddress(localAddress);
  if (localPort) checkType('options.localPort', localPort, 'number');
  if (port !== undefined && typeof port !== 'number' && typeof port !== 'string') {
    throw wrongType('options.port', 'one of type number or string', port);
  }
  const number = checkPort('Port', port ?? 0);
  if (autoSelectFamily !== undefined && autoSelectFamily !== null) {
    checkType('options.autoSelectFamily', autoSelectFamily, 'boolean');
  }
  checkAttemptTimeout(options.autoSelectFamilyAttemptTimeout ?? 1);
  if (lookup && !isIP(host ?? '')) checkType('options.lookup', lookup, 'function');
  return number;
}

function checkAttemptTimeout(timeout: number): void {
  const name = 'options.autoSelectFamilyAttemptTimeout';
  checkType(name, timeout, 'number');
  if (!Number.isInteger(timeout)) throw outOfRange(name, 'an integer', timeout);
  if (timeout < 1) throw outOfRange(name, '>= 1 && <= 2147483647', timeout);
}

/** Returns the port. */
export function checkListenOptions(options: NetListenOptions, args: readonly unknown[]): number {
  const { port, path, signal } = options;
  if (signal !== undefined && (typeof signal !== 'object' || !(signal && 'aborted' in signal))) {
    throw wrongType('options.signal', 'an instance of AbortSignal', signal);
  }
  const isUnset = args.length === 0 || typeof args[0] === 'function' || port === null;
  if (isUnset || (port === undefined && 'port' in options)) return 0;
  if (typeof port === 'number' || typeof port === 'string') return checkPort('options.port', port);
  if (typeof path === 'string' && path) throw wrongValue('options.path', NO_PATHS, path);
  const isEmpty = !('port' in options || 'path' in options);
  const complaint = isEmpty ? 'must have the property "port" or "path"' : 'is invalid';
  throw wrongValue('options', complaint, options);
}

export function checkTimeout(value: unknown): number {
  checkType('msecs', value, 'number');
  const timeout = value as number;
  if (timeout < 0 || !Number.isFinite(timeout)) {
    throw outOfRange('msecs', 'a non-negative finite number', timeout);
  }
  if (timeout <= MAX_MILLISECONDS) return timeout;
  const warning = `${timeout} does not fit into a 32-bit signed integer.`;
  const outcome = `Timer duration was truncated to ${MAX_MILLISECONDS}.`;
  process.emitWarning(`${warning}\n${outcome}`, 'TimeoutOverflowWarning');
  return MAX_MILLISECONDS;
}

export function checkType(name: string, value: unknown, type: string): void {
  if (typeof value !== type) throw wrongType(name, `of type ${type}`, value);
}

export function badAddress(address: unknown): TypeError {
  return coded(new TypeError(`Invalid IP address: ${address}`), 'ERR_INVALID_IP_ADDRESS');
}

function checkPort(name: string, value: number | string): number {
  const port = String(value).trim() === '' ? Number.NaN : Number(value);
  if (Number.isInteger(port) && port >= 0 && port <= 0xffff) return port;
  const message = `${name} should be >= 0 and < 65536. Received ${describe(value)}.`;
  throw coded(new RangeError(message), 'ERR_SOCKET_BAD_PORT');
}
