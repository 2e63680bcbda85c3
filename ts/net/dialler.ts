// One call of a socket's `connect`: tries the host's addresses in turn until one answers.

import { createSocket } from 'node:dgram';
import type { LookupAddress } from 'node:dns';
import { type EventEmitter, once } from 'node:events';
import { getDefaultAutoSelectFamilyAttemptTimeout } from 'node:net';
import { isolate } from '../mocket/errors.js';
import { Mocket } from '../mocket/mocket.js';
import { checkOptions, type MocketOptions } from '../mocket/options.js';
import { checkConnectOptions, mocketOptionsIn } from './arguments.js';
import { asTcpError, coded, systemError } from './errors.js';
import { resolve } from './resolve.js';
import type { NetConnectOptions } from './types.js';

const MIN_ATTEMPT_TIMEOUT = 10;
/** Enough for a handshake over a satellite. */
const GRACE_AFTER_CANCEL = 2000;

export interface Dialled {
  readonly mocket: Mocket;
  /** The address that the system sends from, which a socket on the wildcard does not show. */
  readonly localAddress: string;
}

export class Dialler {
  /** Each as `address:port`, if there was a choice. */
  attempted: string[] | undefined;
  readonly #socket: EventEmitter;
  readonly #options: NetConnectOptions;
  readonly #tuning: MocketOptions;
  readonly #port: number;
  #mocket: Mocket | undefined;
  #isCancelled = false;

  /** Throws if an option is bad. The socket is given the events of the lookup and the attempts. */
  constructor(socket: EventEmitter, options: NetConnectOptions) {
    this.#socket = socket;
    this.#options = options;
    this.#port = checkConnectOptions(options);
    this.#tuning = checkOptions(mocketOptionsIn(options)) as MocketOptions;
  }

  /** `done` is not called after `cancel`. */
  start(done: (outcome: Dialled | Error) => void): void {
    const conclude = (outcome: Dialled | Error): void => {
      if (!this.#isCancelled) isolate(() => done(outcome));
      else if (!(outcome instanceof Error)) outcome.mocket.close().catch(() => {});
    };
    resolve(this.#options, this.#socket, (found) => {
      if (Array.isArray(found)) this.#tryEach(found).then(conclude, conclude);
      else conclude(found);
    });
  }

  /** The server may have accepted already, and should then see an end and no reset. */
  cancel(): void {
    const mocket = this.#mocket;
    this.#isCancelled = true;
    if (mocket) setTimeout(() => mocket.destroy(), GRACE_AFTER_CANCEL).unref();
    mocket?.unref();
  }

  async #tryEach(addresses: readonly LookupAddress[]): Promise<Dialled> {
    const patience = Math.max(
      this.#options.autoSelectFamilyAttemptTimeout ?? getDefaultAutoSelectFamilyAttemptTimeout(),
      MIN_ATTEMPT_TIMEOUT,
    );
    if (addresses.length > 1) this.attempted = [];
    const errors = new Map<LookupAddress, NodeJS.ErrnoException>();
    const queue = addresses.map((target) => ({ target, isHurried: target !== addresses.at(-1) }));
    for (const { target, isHurried } of queue) {
      if (this.#isCancelled) throw new Error('the socket was destroyed');
      const details = [target.address, this.#port, target.family];
      this.attempted?.push(`${target.address}:${this.#port}`);
      this.#emit('connectionAttempt', ...details);
      try {
        return await this.#try(target, isHurried ? patience : 0);
      } catch (cause) {
        const error: NodeJS.ErrnoException = cause as Error;
        const isCutShort = isHurried && error.code === 'ETIMEDOUT';
        errors.set(target, error);
        if (isCutShort) this.#emit('connectionAttemptTimeout', ...details);
        else this.#emit('connectionAttemptFailed', ...details, error);
        // On a long link no address answers in a hurry, so it gets its full time if no other does.
        if (isCutShort) queue.push({ target, isHurried: false });
      }
    }
    const [first, second] = errors.values();
    throw second
      ? Object.assign(new AggregateError(errors.values()), { code: first?.code })
      : first;
  }

  /** A timeout of 0 is the mocket's `connectTimeout`. */
  async #try({ address, family }: LookupAddress, timeout: number): Promise<Dialled> {
    const { localAddress, localPort, blockList } = this.#options;
    const remote = { address, port: this.#port };
    if (blockList?.check(address, family === 6 ? 'ipv6' : 'ipv4')) {
      throw coded(new Error(`IP(${address}) is blocked by net.BlockList`), 'ERR_IP_BLOCKED');
    }
    if (remote.port === 0) throw systemError('ECONNREFUSED', 'connect', remote);
    const mocket = new Mocket(this.#tuning);
    this.#mocket = mocket;
    Mocket.failAtClosedPort(mocket);
    try {
      if (localAddress || localPort) {
        const local = {
          address: localAddress || (family === 6 ? '::' : '0.0.0.0'),
          port: localPort,
        };
        await mocket.bind(localPort ?? 0, local.address).catch((error) => {
          throw asTcpError(error, 'bind', local);
        });
      }
      const source = localAddress || (await sourceFor(remote, family));
      if (this.#isCancelled) mocket.destroy();
      await mocket.connect(address, remote.port, timeout);
      return { mocket, localAddress: source };
    } catch (error) {
      mocket.destroy();
      throw asTcpError(error, 'connect', remote);
    }
  }

  #emit(event: string, ...details: unknown[]): void {
    if (!this.#isCancelled) isolate(() => this.#socket.emit(event, ...details));
  }
}

/** Connecting a UDP socket sends nothing, but looks up the route, and fails if there is none. */
async function sourceFor(
  remote: { address: string; port: number },
  family: number,
): Promise<string> {
  const probe = createSocket(family === 6 ? 'udp6' : 'udp4');
  try {
    probe.connect(remote.port, remote.address);
    await once(probe, 'connect');
    return probe.address().address;
  } catch (error) {
    throw systemError((error as NodeJS.ErrnoException).code ?? 'EINVAL', 'connect', remote);
  } finally {
    probe.close();
  }
}
