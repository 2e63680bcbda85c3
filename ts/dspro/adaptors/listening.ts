// What the adaptors that listen on a port have in common.

import type { AdaptorConfig } from '../config/types.js';
import { bindFailure } from '../errors.js';
import type { Endpoint } from './adaptor.js';

/** Listens on each interface, or on all if none is named. Port 0 picks one for them all. */
export async function listenOnEach(
  name: string,
  { port, interfaces }: AdaptorConfig,
  listen: (port: number, host: string | undefined) => Promise<Endpoint>,
): Promise<Endpoint[]> {
  const endpoints: Endpoint[] = [];
  for (const host of interfaces.length > 0 ? new Set(interfaces) : [undefined]) {
    try {
      endpoints.push(await listen(endpoints[0]?.port ?? port, host));
    } catch (error) {
      const where = `port ${port}${host ? ` of ${host}` : ''}`;
      throw bindFailure(`${name} cannot listen on ${where}`, error);
    }
  }
  return endpoints;
}

/** A peer that names no port is dialled at the node's own. */
export function endpointsOf({ peers, port: own }: AdaptorConfig): Endpoint[] {
  return peers.map(({ port = own, ...peer }) => {
    if (port === 0)
      throw new RangeError(`the peer ${peer.host} needs a port, since the node's own is 0`);
    return { ...peer, port };
  });
}
