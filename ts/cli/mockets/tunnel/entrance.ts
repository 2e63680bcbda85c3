// The client's TCP port. Connections wait here while there is no tunnel to take them.

import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { formatAddress, resolveHostOrAbort } from '../../../mocket/address.js';
import { isLoopback } from '../../../mocket/loopback.js';
import { watchSignal } from '../../../mocket/waiting.js';
import { reset } from '../../../transport/reset.js';
import { causeOf, failWith } from '../../errors.js';
import type { Local } from '../addresses.js';
import { log } from '../screen.js';
import { MAX_CHANNELS } from './frames.js';

const DEFAULT_PATIENCE = 30_000;

export class Entrance {
  readonly #waiting = new Set<Socket>();
  readonly #patience: number;
  #take: ((socket: Socket) => void) | undefined;

  private constructor(patience: number) {
    this.#patience = patience;
  }

  /** Listens until the signal aborts. A connection that has waited for `patience` is reset. */
  static async open(
    { host = '127.0.0.1', port }: Local,
    patience: number | undefined,
    signal: AbortSignal,
  ): Promise<Entrance> {
    const entrance = new Entrance(patience ?? DEFAULT_PATIENCE);
    const options = { allowHalfOpen: true, noDelay: true, pauseOnConnect: true };
    const server = createServer(options, (socket) => entrance.#onConnection(socket));
    server.maxConnections = MAX_CHANNELS;
    server.listen({ host: await resolveHostOrAbort(host, signal), port, signal });
    await once(server, 'listening').catch(
      failWith(`cannot listen on ${formatAddress(host, port)}`),
    );
    server.on('error', (error) => log(`warning: cannot accept a connection: ${causeOf(error)}`));
    watchSignal(signal, () => entrance.admit(reset));

    const bound = server.address() as AddressInfo;
    if (!isLoopback(bound.address))
      log('warning: anyone who can reach this port can use the tunnel');
    log(`Listening on ${formatAddress(bound.address, bound.port)} (TCP)`);
    return entrance;
  }

  /** Gives `take` the connections that are waiting, and those that come. */
  admit(take: (socket: Socket) => void): void {
    this.#take = take;
    for (const socket of this.#waiting) take(socket.setTimeout(0));
    this.#waiting.clear();
  }

  hold(): void {
    this.#take = undefined;
  }

  #onConnection(socket: Socket): void {
    if (this.#take) {
      this.#take(socket);
      return;
    }
    this.#waiting.add(socket);
    socket.setTimeout(this.#patience, () => reset(socket));
    socket.on('error', () => {}).once('close', () => this.#waiting.delete(socket));
  }
}
