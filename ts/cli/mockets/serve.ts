// The listening end of a command.

import { formatAddress } from '../../mocket/address.js';
import { type Address, type Mocket, type MocketOptions, ServerMocket } from '../../mocket/index.js';
import { isLoopback } from '../../mocket/loopback.js';
import { watchSignal } from '../../mocket/waiting.js';
import { causeOf } from '../errors.js';
import { type Local, nameOf, warnIfInClear } from './addresses.js';
import { log } from './screen.js';

const MAX_CLIENTS = 1024;

export interface Listener {
  readonly at: Local;
  readonly options: MocketOptions;
  /** What a client is able to do. It completes "anyone who can reach this port can". */
  readonly grants: string;
}

export interface Service extends Listener {
  /** The connection is destroyed when this settles, and a rejection is logged. */
  serve(mocket: Mocket): Promise<void>;
}

/** Listens until the signal aborts, and says where. */
export async function listen(
  { at, options, grants }: Listener,
  signal: AbortSignal,
): Promise<ServerMocket> {
  const server = new ServerMocket({ maxConnections: MAX_CLIENTS, ...options });
  server.on('clientError', (error) => log(`warning: ${error.message}`));
  await server.listen(at.port, at.host, { signal });
  watchSignal(signal, () => server.close());
  const { address, port } = server.address() as Address;
  log(`Listening on ${formatAddress(address, port)} (UDP)`);
  if (!isLoopback(address) && !options.credentials) {
    log(`warning: there are no credentials, so anyone who can reach this port can ${grants}`);
  }
  return server;
}

/** Serves every client at once, until the signal aborts. */
export async function serve(service: Service, signal: AbortSignal): Promise<void> {
  for await (const mocket of await listen(service, signal)) {
    warnIfInClear(mocket);
    const unwatch = watchSignal(signal, () => mocket.destroy());
    service
      .serve(mocket)
      .catch((error) => signal.aborted || log(`${nameOf(mocket)}: ${causeOf(error)}`))
      .finally(() => {
        unwatch();
        mocket.destroy();
      });
  }
}
