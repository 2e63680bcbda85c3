// Addresses as the user writes and reads them.

import { isIPv6 } from 'node:net';
import { Argument, InvalidArgumentError } from 'commander';
import { formatAddress } from '../../mocket/address.js';
import type { Address, Mocket } from '../../mocket/index.js';
import { log } from './screen.js';

export interface Remote {
  readonly host: string;
  readonly port: number;
}

export interface Local {
  readonly host: string | undefined;
  /** 0 picks one. */
  readonly port: number;
}

export function listenArgument(): Argument {
  const help = 'where to listen; with no host, on every address';
  return new Argument('<[host:]port>', help).argParser(parseLocal);
}

export function parseLocal(text: string): Local {
  const local = splitAddress(text);
  if (local) return local;
  throw new InvalidArgumentError('Expected PORT, HOST:PORT or [IPv6]:PORT, with a port to 65535.');
}

export function parseRemote(text: string): Remote {
  const { host, port } = splitAddress(text) ?? {};
  if (host && port) return { host, port };
  throw new InvalidArgumentError('Expected HOST:PORT or [IPv6]:PORT, with a port from 1 to 65535.');
}

export function nameOf(mocket: Mocket): string {
  const { address, port } = mocket.getPeerName() as Address;
  const place = formatAddress(withoutMapping(address), port);
  return mocket.peerIdentity ? `${mocket.peerIdentity.name} at ${place}` : place;
}

export function warnIfInClear(mocket: Mocket): void {
  if (mocket.isEncrypted()) return;
  log(`warning: ${nameOf(mocket)} is on the classic wire, which is not encrypted`);
}

function splitAddress(text: string): Local | undefined {
  const [, ipv6, name, port] = /^(?:(?:\[(.+)\]|([^\s:/[\]]+)):)?(\d{1,5})$/.exec(text) ?? [];
  const isValid = Number(port) <= 0xffff && (ipv6 === undefined || isIPv6(ipv6));
  return isValid ? { host: ipv6 ?? name, port: Number(port) } : undefined;
}

function withoutMapping(ip: string): string {
  return ip.replace(/^::ffff:(?=\d+\.)/, '');
}
