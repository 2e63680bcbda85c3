import { inspect } from 'node:util';
import { formatAddress } from '../mocket/address.js';
import { wrongType } from '../mocket/checks.js';
import type { Address } from '../mocket/index.js';
import type { Plugin } from './plugin.js';
import { mockets } from './plugins/mockets.js';
import { tcp } from './plugins/tcp.js';

const PLUGINS = [mockets, tcp];

export interface Endpoint {
  plugin: Plugin;
  host: string;
  port: number;
}

export function parseUrl(url: string | URL): Endpoint {
  if (typeof url !== 'string' && !(url instanceof URL)) throw wrongType('url', 'a URL', url);
  const parts = URL.canParse(String(url)) ? new URL(url) : undefined;
  const plugin = PLUGINS.find(({ id }) => parts?.protocol === `${id}:`);
  const isBare = parts?.href.replace(/\/$/, '') === `${parts?.protocol}//${parts?.host}`;
  if (!parts?.port || !plugin || !isBare) {
    const forms = PLUGINS.map(({ id }) => `${id}://HOST:PORT`).join(' or ');
    throw new TypeError(`url must be ${forms}, not ${inspect(String(url))}`);
  }
  return { plugin, host: parts.hostname.replace(/^\[|\]$/g, ''), port: Number(parts.port) };
}

export function formatUrl({ id }: Plugin, { address, port }: Address): string {
  return `${id}://${formatAddress(address, port)}`;
}
