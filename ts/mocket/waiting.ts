// Waits that a timeout or an abort signal can end.

import { checkMilliseconds, checkObject, checkSignal, wrongType } from './checks.js';

export interface Abortable {
  /** Ends the wait, which then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

export interface WaitOptions extends Abortable {
  /** In milliseconds. */
  timeout?: number | undefined;
}

/** Milliseconds, or the same with a signal. */
export type Timeout = number | WaitOptions;

export interface Limits {
  /** 0 is no limit. */
  timeout: number;
  signal: AbortSignal | undefined;
}

const NO_LIMITS: Limits = { timeout: 0, signal: undefined };

export function checkTimeout(value: Timeout | undefined): Limits {
  if (value === undefined) return NO_LIMITS;
  if (typeof value !== 'number' && typeof value !== 'object') {
    throw wrongType('timeout', 'a number or { timeout, signal }', value);
  }
  const { timeout = 0, signal } =
    typeof value === 'number' ? { timeout: value } : checkObject('timeout', value);
  return {
    timeout: timeout === -1 ? 0 : checkMilliseconds('timeout', timeout),
    signal: checkSignal(signal),
  };
}

export function signalOf(options: Abortable): AbortSignal | undefined {
  return checkSignal(checkObject('options', options).signal);
}

/** An `AbortController` and its signal in one, for our own waits. Node's are slow to make. */
export class Interrupter {
  aborted = false;
  reason: unknown;
  readonly watchers = new Set<() => void>();

  abort(reason: unknown): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    for (const callback of this.watchers) callback();
  }
}

export type Signal = AbortSignal | Interrupter;

const watchers = new WeakMap<AbortSignal, Set<() => void>>();

function notifyWatchers(this: AbortSignal): void {
  for (const callback of watchers.get(this) ?? []) callback();
}

/**
 * Returns the way to stop watching. All the waits on a signal share one listener, since Node
 * warns of a leak beyond ten and takes linear time to add each.
 */
export function watchSignal(signal: Signal, callback: () => void): () => void {
  if (signal instanceof Interrupter) {
    signal.watchers.add(callback);
    return () => signal.watchers.delete(callback);
  }
  const callbacks = watchers.get(signal) ?? new Set();
  watchers.set(signal, callbacks.add(callback));
  signal.addEventListener('abort', notifyWatchers);
  return () => {
    callbacks.delete(callback);
    if (callbacks.size === 0) signal.removeEventListener('abort', notifyWatchers);
  };
}

/** One caller's wait. It settles once, and leaves no timer or listener behind. */
export class Wait<T> {
  readonly promise: Promise<T>;
  #resolve!: (value: T) => void;
  #reject!: (error: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #unlisten: (() => void) | undefined;

  constructor() {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** A timeout of 0 never fires. */
  onTimeout(timeout: number, callback: () => void): this {
    if (timeout > 0) this.#timer = setTimeout(callback, timeout);
    return this;
  }

  /** Rejects on abort, unless `withdraw` says that it is too late. */
  onAbort(signal: Signal | undefined, withdraw: () => boolean = () => true): this {
    if (signal === undefined) return this;
    const abort = (): void => {
      if (withdraw()) this.reject(signal.reason);
    };
    if (signal.aborted) abort();
    else this.#unlisten = watchSignal(signal, abort);
    return this;
  }

  /** Settles as `promise` does, unless something else settles it first. */
  follow(promise: Promise<T>): this {
    promise.then(
      (value) => this.resolve(value),
      (error) => this.reject(error),
    );
    return this;
  }

  resolve(value: T): void {
    this.#tidy();
    this.#resolve(value);
  }

  reject(error: unknown): void {
    this.#tidy();
    this.#reject(error);
  }

  #tidy(): void {
    clearTimeout(this.#timer);
    this.#unlisten?.();
  }
}
