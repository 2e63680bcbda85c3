// How the commands with a protocol of their own begin: the client names its protocol and version
// in a line of text, and the server answers with its own. The first release allows nothing more on
// that line, so a client that can read a list of additions says so by a zero before its version.

import { randomBytes } from 'node:crypto';
import { Mocket, type MocketOptions } from '../../mocket/index.js';
import { CommandError } from '../errors.js';
import type { Remote } from './addresses.js';
import { nameOf } from './addresses.js';

const GREETING = /^mockets ([a-z]{1,16}) (\d{1,5}) ([0-9a-f]{16})((?: [a-z-]+)*)\n$/;
const MAX_GREETING_LENGTH = 256;
const GREETING_TIMEOUT = 30_000;
const LINGER = 5000;
/** Tells this process from an earlier one at the same address. */
const INSTANCE = randomBytes(8).toString('hex');

export interface Protocol {
  readonly name: string;
  readonly version: number;
  /** What the server can do beyond the version's first release. */
  readonly additions?: readonly string[];
}

/** A connection to a server that speaks our protocol. */
export interface Call {
  readonly mocket: Mocket;
  readonly instance: string;
  readonly additions: readonly string[];
}

interface Greeting {
  readonly name: string;
  /** As written, with any leading zero. */
  readonly version: string;
  readonly instance: string;
  readonly additions: readonly string[];
}

export type Dial = (signal: AbortSignal) => Promise<Call>;

/** The peer has broken the protocol, or speaks another. */
export class ProtocolError extends CommandError {}

/** No IHMC peer speaks these protocols, so there is no reason to allow a connection in clear. */
export function withProtocolDefaults(options: MocketOptions): MocketOptions {
  return { wire: 'sealed', maxMessageSize: 128 * 1024, ...options };
}

export function dialler(protocol: Protocol, { host, port }: Remote, options: MocketOptions): Dial {
  return async (signal) => {
    const mocket = new Mocket(withProtocolDefaults(options));
    try {
      await mocket.connect(host, port, { signal });
      await greet(mocket, protocol.name, `${protocol.additions ? '0' : ''}${protocol.version}`);
      const timeout = options.connectTimeout ?? GREETING_TIMEOUT;
      const answer = parse(await mocket.receive({ timeout, signal }));
      const { instance, additions } = check(answer, protocol, nameOf(mocket));
      return { mocket, instance, additions };
    } catch (error) {
      mocket.destroy();
      throw error;
    }
  };
}

/** The server's part. It answers any client, so that a mistaken one can say what is wrong. */
export async function answer(mocket: Mocket, protocol: Protocol): Promise<void> {
  const greeting = parse(await mocket.receive(GREETING_TIMEOUT));
  const additions = greeting?.version.startsWith('0') ? protocol.additions : [];
  await greet(mocket, protocol.name, String(protocol.version), additions);
  try {
    check(greeting, protocol, 'the client');
  } catch (error) {
    await hangUp(mocket);
    throw error;
  }
}

/** Closes once the outcome is known, so a peer that is slow to confirm is no failure. */
export async function hangUp(mocket: Mocket): Promise<void> {
  mocket.setConnectionLingerTime(LINGER);
  await mocket.close().catch(() => {});
}

function greet(
  mocket: Mocket,
  name: string,
  version: string,
  additions: readonly string[] = [],
): Promise<void> {
  const words = ['mockets', name, version, INSTANCE, ...additions];
  return mocket.send(true, true, `${words.join(' ')}\n`);
}

function parse(message: Buffer | null): Greeting | undefined {
  const line = message?.toString('latin1', 0, MAX_GREETING_LENGTH) ?? '';
  const [, name, version, instance, list = ''] = GREETING.exec(line) ?? [];
  if (!name || !version || !instance) return undefined;
  return { name, version, instance, additions: list.split(' ').slice(1) };
}

function check(greeting: Greeting | undefined, ours: Protocol, peer: string): Greeting {
  if (greeting?.name !== ours.name) {
    const instead = greeting ? `, but the ${greeting.name} one` : '';
    throw new ProtocolError(`${peer} does not speak the ${ours.name} protocol${instead}`);
  }
  const version = Number(greeting.version);
  if (version !== ours.version) {
    const versions = `version ${version} of the ${ours.name} protocol, and this end ${ours.version}`;
    throw new ProtocolError(`${peer} speaks ${versions}`);
  }
  return greeting;
}
