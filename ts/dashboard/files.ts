// The page's files. They are read once, from this list; a request's path only picks among them.

import { readFileSync } from 'node:fs';
import { extname } from 'node:path';

import type { Tiles } from './views.js';

const PAGE_FILES = [
  'api.js',
  'base.css',
  'charts.js',
  'dom.js',
  'explanation.js',
  'grid.js',
  'icon.svg',
  'layout.css',
  'leaflet.css',
  'leaflet.js',
  'main.js',
  'map.js',
  'markers.js',
  'message-list.js',
  'nodes.js',
  'panels.css',
  'peers.js',
  'poll.js',
  'projection.js',
  'session.js',
  'stamps.js',
  'states.js',
];
/** Under dist/, which is also each one's path in a request. */
const FILES = [...PAGE_FILES.map((name) => `dashboard/page/${name}`), 'units.js'];

const TYPES: Readonly<Record<string, string>> = {
  '.css': 'text/css',
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};

export interface PageFile {
  readonly type: string;
  readonly body: Buffer;
  readonly headers: Readonly<Record<string, string>>;
}

export function dashboardFiles(tiles: Tiles | undefined): Map<string, PageFile> {
  // Leaflet ends a tile's download by giving it a `data:` source.
  const images = tiles ? `'self' data: ${originOfTiles(tiles.url)}` : "'self'";
  const headers = {
    'content-security-policy':
      `default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; ` +
      `img-src ${images}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`,
    'referrer-policy': 'no-referrer',
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
  };
  const read = (file: string): PageFile => {
    const body = readFileSync(new URL(`../${file}`, import.meta.url));
    return { type: `${TYPES[extname(file)]}; charset=utf-8`, body, headers };
  };
  return new Map([
    ['/', read('dashboard/page/index.html')],
    ...FILES.map((file) => [`/${file}`, read(file)] as const),
  ]);
}

/** As a source in the content security policy. Throws unless Leaflet can fill the template in. */
export function originOfTiles(template: string): string {
  const shape = /^(https?:\/\/)(\{s\}\.)?([a-z\d.-]+(?::\d{1,5})?)(\/.*)$/i;
  const [, scheme, subdomain, host, path = ''] = shape.exec(template) ?? [];
  const isComplete = [/\{z\}/, /\{x\}/, /\{-?y\}/].every((field) => field.test(path));
  if (!isComplete || /[{}]/.test(path.replace(/\{(?:[zxrs]|-?y)\}/g, ''))) {
    throw new TypeError('a tile URL must look like https://host/{z}/{x}/{y}.png');
  }
  return `${scheme}${subdomain ? '*.' : ''}${host}`;
}
