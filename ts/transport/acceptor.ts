import { checkObject } from '../mocket/checks.js';
import type { Abortable } from '../mocket/index.js';
import { asCommFailure } from './comm-failure.js';
import type { Listener, ListenOptions, Plugin } from './plugin.js';
import { Transport } from './transport.js';
import { formatUrl, parseUrl } from './url.js';

/** Accepts transports at one address. Get one from `Acceptor.listen`. */
export class Acceptor implements AsyncIterable<Transport> {
  /** Where it listens, with the real port. */
  readonly url: string;
  readonly #plugin: Plugin;
  readonly #listener: Listener;
  #isClosed = false;

  private constructor(plugin: Plugin, listener: Listener) {
    this.url = formatUrl(plugin, listener.address);
    this.#plugin = plugin;
    this.#listener = listener;
  }

  /** Listens at `mockets://HOST:PORT` or `tcp://HOST:PORT`. Port 0 picks one. */
  static async listen(url: string | URL, options: ListenOptions = {}): Promise<Acceptor> {
    const { plugin, host, port } = parseUrl(url);
    checkObject('options', options);
    try {
      return new Acceptor(plugin, await plugin.listen(host, port, options));
    } catch (error) {
      throw asCommFailure(error);
    }
  }

  /** The next transport. Rejects once the acceptor is closed. */
  async accept(options: Abortable = {}): Promise<Transport> {
    try {
      return new Transport(this.#plugin, await this.#listener.accept(options));
    } catch (error) {
      throw asCommFailure(error);
    }
  }

  /** Ends when the acceptor is closed. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Transport, void, undefined> {
    try {
      for (;;) yield await this.accept();
    } catch (error) {
      if (!this.#isClosed) throw error;
    }
  }

  /** Stops accepting. The transports that were accepted live on. */
  close(): Promise<void> {
    this.#isClosed = true;
    return this.#listener.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
