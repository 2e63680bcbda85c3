import {
  checkBoolean,
  checkInteger,
  checkMilliseconds,
  checkObject,
  checkSignal,
  checkTag,
} from './checks.js';
import type { Abortable } from './waiting.js';

/** How to send one message. Times are milliseconds, and 0 is no limit. */
export interface SendParams extends Abortable {
  /** The label for `cancel` and `replace`, 0 to 65535. Default 0. */
  tag?: number | undefined;
  /** Higher goes first, 0 to 255. Default 5. */
  priority?: number | undefined;
  /** How long to wait for room in the queue before rejecting. */
  enqueueTimeout?: number | undefined;
  /** How long a reliable message is sent and retried, from its first transmission. */
  retryTimeout?: number | undefined;
  /**
   * How long the message is worth sending, from this call. One that cannot leave in that time is
   * not begun. Under overload, one that has begun may take a quarter longer.
   */
  ttl?: number | undefined;
}

/** What became of a message given to `deliver`. */
export type Outcome = 'delivered' | 'expired' | 'cancelled';

/** Params with their defaults filled in. */
export interface CheckedParams {
  tag: number;
  priority: number;
  enqueueTimeout: number;
  retryTimeout: number;
  ttl: number;
  signal: AbortSignal | undefined;
}

export const DEFAULT_PARAMS: Readonly<CheckedParams> = {
  tag: 0,
  priority: 5,
  enqueueTimeout: 0,
  retryTimeout: 0,
  ttl: 0,
  signal: undefined,
};

export function checkParams(
  params: SendParams | undefined,
  defaults: CheckedParams,
): CheckedParams {
  if (params === undefined) return defaults;
  const {
    tag = defaults.tag,
    priority = defaults.priority,
    enqueueTimeout = defaults.enqueueTimeout,
    retryTimeout = defaults.retryTimeout,
    ttl = defaults.ttl,
    signal,
  } = checkObject('params', params);
  return {
    tag: checkTag('tag', tag),
    priority: checkInteger('priority', priority, 0, 255),
    enqueueTimeout: checkMilliseconds('enqueueTimeout', enqueueTimeout),
    retryTimeout: checkMilliseconds('retryTimeout', retryTimeout),
    ttl: checkMilliseconds('ttl', ttl),
    signal: checkSignal(signal),
  };
}

/** The engine's number for a flow is the sum of these. */
export const RELIABLE = 1;
export const SEQUENCED = 2;

export function checkFlow(reliable: boolean, sequenced: boolean): number {
  return (
    (checkBoolean('reliable', reliable) ? RELIABLE : 0) +
    (checkBoolean('sequenced', sequenced) ? SEQUENCED : 0)
  );
}
