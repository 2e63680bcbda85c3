// An emulated bad link on loopback, for tests and demonstrations.

import { isIPv4 } from 'node:net';
import { addon, type NativeRelay } from '../mocket/addon.js';
import { checkHost, checkInteger, checkObject } from '../mocket/checks.js';
import {
  checkChange,
  checkSchedule,
  DEFAULTS,
  type LinkChange,
  type NativeChange,
  type ScheduledChange,
} from './shape.js';

export type { LinkChange, LinkShape, Policer, ScheduledChange } from './shape.js';

/** What has been offered to one direction of a link. */
export interface Traffic {
  datagrams: number;
  bytes: number;
  /** The length of the longest datagram. */
  longest: number;
  /** Datagrams that found the queue full, or the policer's bucket empty. */
  overflowed: number;
  /** Datagrams lost to chance, an outage or the MTU. */
  lost: number;
}

export interface RelayOptions extends LinkChange {
  /** Later changes, in any order. */
  schedule?: readonly ScheduledChange[];
  /** The server's loopback address, on which the relay listens too. Default 127.0.0.1. */
  host?: string;
  /** Default 1. */
  seed?: number;
}

function checkLoopback(name: string, value: unknown): string {
  const host = checkHost(name, value);
  if (host === '::1' || (isIPv4(host) && host.startsWith('127.'))) return host;
  throw new RangeError(`${name} must be a loopback address such as 127.0.0.1 or ::1, not ${host}`);
}

/**
 * A loopback port that passes UDP to and from a server through an emulated link. It runs on a
 * thread of its own, and does not keep the process alive.
 */
export class Relay {
  /** What clients should dial. */
  readonly port: number;
  readonly #native: NativeRelay<NativeChange, Traffic>;
  #finalTraffic: [Traffic, Traffic] | undefined;

  constructor(serverPort: number, options: RelayOptions = {}) {
    const {
      host = '127.0.0.1',
      seed = 1,
      schedule = [],
      ...shape
    } = checkObject('options', options);
    const changes = [DEFAULTS, ...checkChange('options', shape), ...checkSchedule(schedule)];
    this.#native = new addon.Relay(
      checkLoopback('host', host),
      checkInteger('serverPort', serverPort, 1, 0xffff),
      checkInteger('seed', seed, 0, 0xffffffff),
    );
    try {
      this.#native.reshape(changes);
    } catch (error) {
      this.#native.close();
      throw error;
    }
    this.port = this.#native.port();
    running.add(this);
  }

  /** Changes the link, for datagrams offered from now on. */
  reshape(change: LinkChange): void {
    this.#native.reshape(checkChange('change', change));
  }

  traffic(): { toServer: Traffic; toClient: Traffic } {
    const [toServer, toClient] = this.#finalTraffic ?? this.#native.traffic();
    return { toServer, toClient };
  }

  close(): void {
    this.#finalTraffic ??= this.#native.traffic();
    this.#native.close();
    running.delete(this);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }
}

/** A relay whose owner keeps only its port must not be collected. */
const running = new Set<Relay>();
