import { checkInteger, checkObject } from '../mocket/checks.js';
import { asCommFailure } from './comm-failure.js';
import type { ConnectOptions } from './plugin.js';
import { Transport } from './transport.js';
import { parseUrl } from './url.js';

export const Connector = {
  /** Connects to `mockets://HOST:PORT` or `tcp://HOST:PORT`, by default within 30 s. */
  async connect(url: string | URL, options: ConnectOptions = {}): Promise<Transport> {
    const { plugin, host, port } = parseUrl(url);
    checkInteger('port', port, 1, 0xffff);
    checkObject('options', options);
    try {
      return new Transport(plugin, await plugin.connect(host, port, options));
    } catch (error) {
      throw asCommFailure(error);
    }
  },
};
