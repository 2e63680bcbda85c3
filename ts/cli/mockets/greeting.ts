// How the commands with a protocol of their own begin: the client names its protocol and version
// in a line of text, and the server answers with its own.

import { randomBytes } from 'node:crypto';
import { Mocket, type MocketOptions } from '../../mocket/index.js';
import { CommandError } from '../errors.js';
import type { Remote } from './addresses.js';
import { nameOf } from './addresses.js';

const GREETING = /^mockets ([a-z]{1,16}) (\d{1,5}) ([0-9a-f]{16})\n$/;
const GREETING_TIMEOUT = 30_000;
const LINGER = 5000;
/** Tells this process from an earlier one at the same address. */
const INSTANCE = randomBytes(8).toString('hex');

export interface Protocol {
  readonly name: string;
  readonly version: number;
}

/** A connection to a server that speaks our protocol. */
export interface Call {
  readonly mocket: Mocket;
  readonly instance: string;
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
      await greet(mocket, protocol);
      const timeout = options.connectTimeout ?? GREETING_TIMEOUT;
      const answer = await mocket.receive({ timeout, signal });
      return { mocket, instance: check(answer, protocol, nameOf(mocket)) };
    } catch (error) {
      mocket.destroy();
      throw error;
    }
  };
}

/** The server's part. It answers any client, so that a mistaken one can say what is wrong. */
export async function answer(mocket: Mocket, protocol: Protocol): Promise<void> {
  const greeting = await mocket.receive(GREETING_TIMEOUT);
  await greet(mocket, protocol);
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

function greet(mocket: Mocket, { name, version }: Protocol): Promise<void> {
  return mocket.send(true, true, `mockets ${name} ${version} ${INSTANCE}\n`);
}

/** Returns the peer's instance. */
function check(greeting: Buffer | null, ours: Protocol, peer: string): string {
  const [, name, version, instance] =
    GREETING.exec(greeting?.toString('latin1', 0, 64) ?? '') ?? [];
  if (instance === undefined || name !== ours.name) {
    const instead = name ? `, but the ${name} one` : '';
    throw new ProtocolError(`${peer} does not speak the ${ours.name} protocol${instead}`);
  }
  if (Number(version) !== ours.version) {
    const versions = `version ${version} of the ${name} protocol, and this end ${ours.version}`;
    throw new ProtocolError(`${peer} speaks ${versions}`);
  }
  return instance;
}
