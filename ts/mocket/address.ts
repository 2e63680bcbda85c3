import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { inspect } from 'node:util';
import { failure, messageOf } from './errors.js';
import { Wait } from './waiting.js';

export interface Address {
  address: string;
  port: number;
  family: 'IPv4' | 'IPv6';
}

export function toAddress([address, port]: readonly [ip: string, port: number]): Address {
  return { address, port, family: address.includes(':') ? 'IPv6' : 'IPv4' };
}

/**
 * The IP address of a host. A name with both kinds gives its IPv4 address, at both ends alike,
 * since UDP gives no quick sign that the other was wanted.
 */
export async function resolveHost(host: string, family?: Address['family']): Promise<string> {
  if (isIP(host)) return host;
  try {
    const found = await lookup(host, { all: true });
    const wanted = family === 'IPv6' ? 6 : 4;
    const best = found.find((entry) => entry.family === wanted) ?? found[0];
    if (best === undefined) throw new Error('it has no address');
    return best.address;
  } catch (cause) {
    throw failure('lookup', `cannot look up ${inspect(host)}: ${messageOf(cause)}`, { cause });
  }
}

/** As `resolveHost`. A lookup cannot be stopped, so an abort ends only the wait for it. */
export function resolveHostOrAbort(
  host: string,
  signal: AbortSignal | undefined,
  family?: Address['family'],
): Promise<string> {
  return new Wait<string>().onAbort(signal).follow(resolveHost(host, family)).promise;
}

export function wildcardFor(ip: string): string {
  return isIP(ip) === 6 ? '::' : '0.0.0.0';
}

/** `ip` as a socket bound to `local` must dial it, and as its replies will be labelled. */
export function dialledFrom(local: Address, ip: string): string {
  const target = ip === '0.0.0.0' ? '127.0.0.1' : ip === '::' ? '::1' : ip;
  const isIPv4 = isIP(target) === 4;
  if (isIPv4 === (local.family === 'IPv4')) return target;
  if (local.address === '::') return `::ffff:${target}`;
  throw failure('bind', `cannot reach ${ip} from the ${local.family} address ${local.address}`);
}

export function formatAddress(ip: string, port: number): string {
  return isIP(ip) === 6 ? `[${ip}]:${port}` : `${ip}:${port}`;
}
