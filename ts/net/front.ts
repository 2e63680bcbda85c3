// Node's http, https, http2 and tls servers can be handed connections, but they only look after
// them once they believe that they are listening.

import type * as net from 'node:net';
import { Server } from './server.js';
import type { ServerOptions } from './types.js';

/** Listens on Mockets for one of Node's servers. */
export class Front extends Server {
  readonly #served: net.Server;

  constructor(served: net.Server, options: ServerOptions) {
    const { allowHalfOpen, highWaterMark } = served as net.ServerOpts;
    super({ allowHalfOpen, highWaterMark, ...options });
    this.#served = served;
    this.on('connection', (socket) => served.emit('connection', socket));
    // That starts the list behind `headersTimeout`, `requestTimeout` and `closeAllConnections`.
    this.on('listening', () => served.listening || served.emit('listening'));
  }

  /** Idle keep-alive connections would hold the close up, so an http server ends those. */
  override close(callback?: (error?: Error) => void): this {
    (this.#served as { closeIdleConnections?(): void }).closeIdleConnections?.();
    return super.close(callback);
  }
}
