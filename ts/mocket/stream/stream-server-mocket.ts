import { EventEmitter } from 'node:events';
import type { Address } from '../address.js';
import { ServerMocket, type ServerMocketEvents, type ServerStatistics } from '../server-mocket.js';
import type { Abortable } from '../waiting.js';
import { type StreamOptions, type StreamServerOptions, splitOptions } from './options.js';
import { StreamMocket } from './stream-mocket.js';

/** A `ServerMocket` whose connections are streams. See there for each member. */
export class StreamServerMocket
  extends EventEmitter<ServerMocketEvents>
  implements AsyncIterable<StreamMocket>
{
  readonly #server: ServerMocket;
  readonly #streamOptions: StreamOptions;

  constructor(options: StreamServerOptions = {}) {
    super();
    const [own, rest] = splitOptions(options);
    this.#streamOptions = own;
    this.#server = new ServerMocket(rest);
    // The server warns in place of an event that nobody hears, so listen only while others do.
    for (const [change, method] of [
      ['newListener', 'on'],
      ['removeListener', 'off'],
    ] as const) {
      (this as EventEmitter).on(change, (event) => {
        if (event !== 'clientError' || this.listenerCount(event) > 0) return;
        this.#server[method]('clientError', this.#onClientError);
      });
    }
  }

  listen(port?: number, host?: string, options?: Abortable): Promise<number> {
    return this.#server.listen(port, host, options);
  }

  async accept(options?: Abortable): Promise<StreamMocket> {
    return new StreamMocket(await this.#server.accept(options), this.#streamOptions);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<StreamMocket, void, undefined> {
    for await (const mocket of this.#server) yield new StreamMocket(mocket, this.#streamOptions);
  }

  close(): Promise<void> {
    return this.#server.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  ref(): this {
    this.#server.ref();
    return this;
  }

  unref(): this {
    this.#server.unref();
    return this;
  }

  address(): Address | undefined {
    return this.#server.address();
  }

  getLocalPort(): number | undefined {
    return this.#server.getLocalPort();
  }

  getStatistics(): ServerStatistics {
    return this.#server.getStatistics();
  }

  readonly #onClientError = (...details: ServerMocketEvents['clientError']): void => {
    this.emit('clientError', ...details);
  };
}
