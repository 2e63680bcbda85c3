// A link's settings, and their checks.

import {
  checkArray,
  checkBoolean,
  checkFields,
  checkFile,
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
  /**
   * A file in Mahimahi's format, which takes the place of `bitsPerSecond`. Each line is a time at
   * which 1500 bytes may leave. It repeats.
   */
  recording?: string | URL | null;
  /**
   * A datagram that would wait longer than this for the link is dropped. A recorded or half-duplex
   * link instead holds what its mean rate would carry in this time. Default 200.
   */
  queue: number;
  /** Drops what exceeds its rate, before the queue. */
  policer?: Policer | null;
  /**
   * Above 0, the link is half duplex: one direction sends at a time, and each transmission begins
   * with this much silence.
   */
  turnaround?: number;
  /** One way. */
  delay: number;
  /** A file of delays to add to `delay`, with a line for every 10 ms. It repeats. */
  delays?: string | URL | null;
  /** The delay varies by up to this much either way. Order is kept. */
  jitter: number;
  /** Datagrams are held, and arrive together at multiples of this. */
  batch?: number;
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

/** A token bucket, which starts full. */
export interface Policer {
  bitsPerSecond: number;
  /** Its depth in bytes, which is the longest burst that passes. */
  bucket: number;
}

/** Settings for both directions, and others for one of them that take precedence. */
export interface LinkChange extends Partial<LinkShape> {
  toServer?: Partial<LinkShape>;
  toClient?: Partial<LinkShape>;
}

export interface ScheduledChange extends LinkChange {
  /** Milliseconds from the relay's first datagram. */
  at: number;
}

/** For the addon, 0 or an empty path turns a feature off. */
interface NativeShape extends Required<LinkShape> {
  recording: string;
  delays: string;
  policer: Policer;
}

/** @internal */
export interface NativeChange extends Partial<NativeShape> {
  directions: number[];
  at?: number;
}

const [TO_SERVER, TO_CLIENT] = [0, 1];
const NO_POLICER: Policer = { bitsPerSecond: 0, bucket: 0 };

const checkShare = (name: string, value: unknown): number => checkNumber(name, value, 0, 1);

const checkOptionalFile = (name: string, value: unknown): string =>
  value === null ? '' : checkFile(name, value);

function checkPolicer(name: string, value: unknown): Policer {
  if (value === null) return NO_POLICER;
  const policer = checkFields(name, value as Policer, {
    bitsPerSecond: [0, (key, rate) => checkInteger(`${name}.${key}`, rate, 1, 1e12)],
    bucket: [0, (key, bytes) => checkInteger(`${name}.${key}`, bytes, 1, 0xffffffff)],
  });
  if (policer.bitsPerSecond > 0 && policer.bucket > 0) return policer;
  throw new TypeError(`${name} needs both bitsPerSecond and bucket`);
}

const FIELDS: Fields<NativeShape> = {
  bitsPerSecond: [0, (name, value) => checkInteger(name, value, 0, 1e12)],
  recording: ['', checkOptionalFile],
  queue: [200, checkMilliseconds],
  policer: [NO_POLICER, checkPolicer],
  turnaround: [0, checkMilliseconds],
  delay: [0, checkMilliseconds],
  delays: ['', checkOptionalFile],
  jitter: [0, checkMilliseconds],
  batch: [0, checkMilliseconds],
  loss: [0, checkShare],
  burst: [1, (name, value) => checkNumber(name, value, 1, 1e6)],
  reorder: [0, checkShare],
  reorderDelay: [5, checkMilliseconds],
  duplicate: [0, checkShare],
  corrupt: [0, checkShare],
  mtu: [0, (name, value) => checkInteger(name, value, 0, 0xffff)],
  outage: [false, checkBoolean],
};

/** @internal */
export const DEFAULTS: NativeChange = {
  ...checkFields('defaults', {}, FIELDS),
  directions: [TO_SERVER, TO_CLIENT],
};

/** Keeps only the keys that were given. One that is `undefined` gets its default. */
function checkShape(name: string, shape: Partial<LinkShape>): Partial<NativeShape> {
  const checked = checkFields(name, shape as Partial<NativeShape>, FIELDS);
  if (shape.recording && shape.bitsPerSecond) {
    throw new TypeError(`${name} has both recording and bitsPerSecond; a recording sets the rate`);
  }
  return Object.fromEntries(Object.entries(checked).filter(([key]) => Object.hasOwn(shape, key)));
}

/** Here, `undefined` leaves the setting of both directions in force. */
function checkOverride(name: string, shape: Partial<LinkShape>): Partial<NativeShape> {
  const given = Object.entries(checkObject(name, shape)).filter(([, value]) => value !== undefined);
  return checkShape(name, Object.fromEntries(given));
}

/** @internal */
export function checkChange(name: string, change: LinkChange): NativeChange[] {
  const { toServer = {}, toClient = {}, ...both } = checkObject(name, change);
  return [
    { ...checkShape(name, both), directions: [TO_SERVER, TO_CLIENT] },
    { ...checkOverride(`${name}.toServer`, toServer), directions: [TO_SERVER] },
    { ...checkOverride(`${name}.toClient`, toClient), directions: [TO_CLIENT] },
  ];
}

/** @internal */
export function checkSchedule(schedule: readonly ScheduledChange[]): NativeChange[] {
  return checkArray('schedule', schedule).flatMap((step, index) => {
    const name = `schedule[${index}]`;
    const { at, ...change } = checkObject(name, step);
    checkMilliseconds(`${name}.at`, at);
    return checkChange(name, change).map((part) => ({ ...part, at }));
  });
}
