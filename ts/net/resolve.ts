// From a host's name to the addresses that are worth trying, in order.

import dns, { type LookupAddress } from 'node:dns';
import type { EventEmitter } from 'node:events';
import { getDefaultAutoSelectFamily, isIP } from 'node:net';
import { badAddress } from './arguments.js';
import { coded } from './errors.js';
import type { NetConnectOptions } from './types.js';

/** Emits the socket's `lookup` events. Like Node, it throws at once if the lookup's options are bad. */
export function resolve(
  options: NetConnectOptions,
  socket: EventEmitter,
  done: (outcome: Error | LookupAddress[]) => void,
): void {
  const host = options.host || 'localhost';
  if (isIP(host)) {
    process.nextTick(done, [{ address: host, family: isIP(host) }]);
    return;
  }
  const { family, localAddress } = options;
  const isEither = family !== 4 && family !== 6;
  const all =
    isEither && !localAddress && (options.autoSelectFamily ?? getDefaultAutoSelectFamily());
  const hints = options.hints || (isEither && process.platform !== 'win32' ? dns.ADDRCONFIG : 0);
  const lookup = options.lookup ?? dns.lookup;
  lookup(host, { family, hints, ...(all && { all }) }, (error, address, family) => {
    if (error) {
      socket.emit('lookup', error, undefined, undefined, host);
      process.nextTick(done, error);
      return;
    }
    const found = (all ? [...address] : [{ address, family }]) as LookupAddress[];
    for (const each of found) socket.emit('lookup', null, each.address, each.family, host);
    const usable = found.filter((each) => isIP(each.address) && [4, 6].includes(each.family));
    process.nextTick(done, usable.length > 0 ? alternate(usable) : unusable(found[0], options));
  });
}

/** The families take turns, beginning with the first answer's (RFC 8305, section 4). */
function alternate(found: readonly LookupAddress[]): LookupAddress[] {
  const distinct = [...new Map(found.map((each) => [each.address, each])).values()];
  const leading = distinct.filter(({ family }) => family === distinct[0]?.family);
  const others = distinct.filter((each) => !leading.includes(each));
  return distinct.flatMap((_, index) => [leading[index] ?? [], others[index] ?? []].flat());
}

function unusable(answer: LookupAddress | undefined, { host, port }: NetConnectOptions): Error {
  if (!answer || !isIP(answer.address)) return badAddress(answer?.address);
  const error = new RangeError(`Invalid address family: ${answer.family} ${host}:${port}`);
  return Object.assign(coded(error, 'ERR_INVALID_ADDRESS_FAMILY'), { host, port });
}
