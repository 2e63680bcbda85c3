// An emulated bad link on loopback, for tests and demonstrations.

import { isIPv4 } from 'node:net';
import { addon, type NativeRelay } from '../mocket/addon.js';
import {
  checkBoolean,
  checkFields,
  checkHost,
  checkInteger,
  checkMilliseconds,
  checkNumber,
  checkObject,
  type Fields,
} from '../mocket/checks.js';

/** How each direction of a link behaves. Times are milliseconds, and shares from 0 to 1. */
export interface LinkShape {
  /** 0 is no limit. */
  bitsPerSecond: number;
  /** A datagram that would wait longer than this for the link is dropped. Default 200. */
  queue: number;
  /** One way. */
  delay: number;
  /** The delay varies by up to this much either way. Order is kept. */
  jitter: number;
  loss: number;
  /** The mean length of a run of losses. Default 1: they are independent. */
  burst: number;
  /** The share of datagrams that are held back by `reorderDelay`, and so overtaken. */
  reorder: number;
  /** Default 5. */
  reorderDelay: number;
  duplicate: number;
  /** The share of datagrams that arrive with one bit flipped. */
  corrupt: number;
  /** Longer datagrams vanish; 0 is no limit. */
  mtu: number;
  /** Everything is lost. */
  outage: boolean;
}

/** What has been offered to one direction of a link. */
export interface Traffic {
  datagrams: number;
  bytes: number;
  /** The length of the longest datagram. */
  longest: number;
  /** Datagrams that found the queue full. */
  overflowed: number;
  /** Datagrams lost to chance, an outage or the MTU. */
  lost: number;
}

export interface RelayOptions extends Partial<LinkShape> {
  /** The server's loopback address, on which the relay listens too. Default 127.0.0.1. */
  host?: string;
  /** Default 1. */
  seed?: number;
}

const checkShare = (name: string, value: unknown): number => checkNumber(name, value, 0, 1);

function checkLoopback(name: string, value: unknown): string {
  const host = checkHost(name, value);
  if (host === '::1' || (isIPv4(host) && host.startsWith('127.'))) return host;
  throw new RangeError(`${name} must be a loopback address such as 127.0.0.1 or ::1, not ${host}`);
}

const FIELDS: Fields<LinkShape> = {
  bitsPerSecond: [0, (name, value) => checkInteger(name, value, 0, 1e12)],
  queue: [200, checkMilliseconds],
  delay: [0, checkMilliseconds],
  jitter: [0, checkMilliseconds],
  loss: [0, checkShare],
  burst: [1, (name, value) => checkNumber(name, value, 1, 1e6)],
  reorder: [0, checkShare],
  reorderDelay: [5, checkMilliseconds],
  duplicate: [0, checkShare],
  corrupt: [0, checkShare],
  mtu: [0, (name, value) => checkInteger(name, value, 0, 0xffff)],
  outage: [false, checkBoolean],
};

/**
 * A loopback port that passes UDP to and from a server through an emulated link. It runs on a
 * thread of its own, and does not keep the process alive.
 */
export class Relay {
  /** What clients should dial. */
  readonly port: number;
  readonly #native: NativeRelay<LinkShape, Traffic>;
  #shape: LinkShape;
  #finalTraffic: [Traffic, Traffic] | undefined;

  constructor(serverPort: number, options: RelayOptions = {}) {
    const { host = '127.0.0.1', seed = 1, ...shape } = checkObject('options', options);
    this.#shape = checkFields('options', shape, FIELDS);
    this.#native = new addon.Relay(
      checkLoopback('host', host),
      checkInteger('serverPort', serverPort, 1, 0xffff),
      this.#shape,
      checkInteger('seed', seed, 0, 0xffffffff),
    );
    this.port = this.#native.port();
    running.add(this);
  }

  /** Changes the link, for datagrams offered from now on. */
  reshape(change: Partial<LinkShape>): void {
    this.#shape = checkFields(
      'change',
      { ...this.#shape, ...checkObject('change', change) },
      FIELDS,
    );
    this.#native.reshape(this.#shape);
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
