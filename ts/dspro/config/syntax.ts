import { type Entry, parseBoolean, parseDecimal } from '../../config/index.js';
import { formatAddress } from '../../mocket/address.js';
import type { PeerAddress } from './types.js';

/**
 * How one kind of value is written in a properties file. Ranges are the schema's business:
 * text that is not a number or a flag is passed on as it is, for the schema to refuse.
 */
export interface Syntax {
  /** Returns undefined if the text is not what `allowed` describes. */
  read(entry: Entry): unknown;
  write?(value: never): string;
  readonly allowed?: string;
}

export const freeText: Syntax = { read: ({ text }) => text };

export const word: Syntax = { read: ({ value }) => value };

export const number: Syntax = { read: ({ value }) => toNumber(value) };

export const boolean: Syntax = { read: ({ value }) => parseBoolean(value) ?? value };

/** Names in any case, each with the value it stands for. */
export function choice(values: Readonly<Record<string, unknown>>): Syntax {
  const names = Object.entries(values);
  return {
    allowed: `one of ${Object.keys(values).join(', ')}`,
    read: ({ value }) => names.find(([name]) => name.toLowerCase() === value.toLowerCase())?.[1],
    write: (value) => String(names.find(([, meaning]) => meaning === value)?.[0]),
  };
}

export const list: Syntax = {
  read: ({ value }) => splitList(value),
  write: (items: string[]) => items.join(','),
};

export const peers: Syntax = {
  read: ({ value }) => splitList(value).map(toPeer),
  write: (items: PeerAddress[]) => items.map(writePeer).join(','),
};

export function distancesBy(name: string): Syntax {
  return {
    allowed: `pairs, as in ${name},metres;${name},metres`,
    read: ({ value }) => {
      const pairs = splitPairs(value)?.map(([key, metres]) => [key, toNumber(metres)]);
      return pairs && Object.fromEntries(pairs);
    },
    write: (table: Record<string, number>) => Object.entries(table).join(';'),
  };
}

export const typesByPeer: Syntax = {
  allowed: 'pairs, as in node,type;node,type',
  read: ({ value }) => splitPairs(value)?.map(([peer, type]) => ({ peer, type })),
  write: (pairs: { peer: string; type: string }[]) =>
    pairs.map(({ peer, type }) => `${peer},${type}`).join(';'),
};

/** A comma, or a semicolon unless it starts a MIME parameter such as `;charset=utf-8`. */
const SEPARATOR = /(,|;(?!\s*[\w-]+=))/;

export function splitList(text: string): string[] {
  return tokenise(text).map(({ item }) => item);
}

/** Either separator may play either part, as long as the whole list is written one way. */
function splitPairs(text: string): [string, string][] | undefined {
  const tokens = tokenise(text);
  const pairs: [string, string][] = [];
  for (let i = 0; i < tokens.length; i += 2) {
    const [first, second] = [tokens[i], tokens[i + 1]];
    if (!first || !second || first.separator !== tokens[0]?.separator) return undefined;
    if (i + 2 < tokens.length && second.separator !== tokens[1]?.separator) return undefined;
    pairs.push([first.item, second.item]);
  }
  return pairs;
}

function tokenise(text: string): { item: string; separator: string | undefined }[] {
  const pieces = text.split(SEPARATOR);
  return pieces.flatMap((piece, i) =>
    i % 2 === 0 && piece.trim() !== '' ? [{ item: piece.trim(), separator: pieces[i + 1] }] : [],
  );
}

function toNumber(text: string): number | string {
  return parseDecimal(text) ?? text;
}

/** A Kerberos name holds an `@` of its own, so the last one counts. */
function toPeer(text: string): { host: string; port?: number | string; targetName?: string } {
  const [, targetName, address = text] = /^(.+)@(.*)$/.exec(text) ?? [];
  const match = /^\[(.+)\](?::(.*))?$/.exec(address) ?? /^([^:]+):([^:]*)$/.exec(address);
  const [, host = address, port] = match ?? [];
  return {
    host,
    ...(port !== undefined && { port: toNumber(port) }),
    ...(targetName && { targetName }),
  };
}

function writePeer({ host, port, targetName }: PeerAddress): string {
  const address = port ? formatAddress(host, port) : host;
  return targetName ? `${targetName}@${address}` : address;
}
