// A connection's figures on a timer, and its events, as lines of JSON. docs/monitoring.md has the format.

import { appendFileSync, closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { checkFields, checkInteger, MAX_MILLISECONDS, wrongType } from '../checks.js';
import { failure, messageOf } from '../errors.js';
import { Mocket } from '../mocket.js';
import { Warnings } from '../warnings.js';
import { addressText, observe, serialNumberOf } from './events.js';

export const TRACE_FORMAT = 1;

export interface TraceOptions {
  /** Milliseconds between samples. Default 100. */
  interval?: number;
}

const warnings = new Warnings();

/** Records a connected mocket until it closes. Lines are written at once, so a crash loses none. */
export class Trace {
  /** All traces share one subscription, so that an event costs the same however many there are. */
  static readonly #running = new Map<Mocket, Trace>();
  static #stopObserving: (() => void) | undefined;

  readonly #mocket: Mocket;
  readonly #start = performance.now();
  readonly #timer: NodeJS.Timeout;
  #file: number | undefined;

  constructor(mocket: Mocket, path: string, options: TraceOptions = {}) {
    if (!(mocket instanceof Mocket)) throw wrongType('mocket', 'a Mocket', mocket);
    const { interval } = checkFields('options', options, {
      interval: [100, (name, value) => checkInteger(name, value, 1, MAX_MILLISECONDS)],
    });
    if (!mocket.isConnected()) throw failure('notConnected', 'only an open mocket can be traced');
    this.#file = openSync(path, 'w');
    this.#mocket = mocket;
    this.#timer = setInterval(() => this.#sample(), interval).unref();
    Trace.#running.get(mocket)?.close();
    Trace.#running.set(mocket, this);
    Trace.#stopObserving ??= Trace.#observe();
    this.#write('start', {
      format: TRACE_FORMAT,
      date: new Date().toISOString(),
      connection: serialNumberOf(mocket),
      remote: addressText(mocket.getPeerName()),
      wire: mocket.wire,
    });
    this.#sample();
  }

  /** Ends the trace early, with a last sample. */
  close(): void {
    this.#sample();
    this.#stop();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  static #observe(): () => void {
    const record = (mocket: Mocket, event: string, details: object): void => {
      const trace = Trace.#running.get(mocket);
      if (trace) trace.#write(event, details);
    };
    return observe({
      'connection:unreachable': ({ mocket, silence }) => record(mocket, 'unreachable', { silence }),
      'connection:reachable': ({ mocket, silence }) => record(mocket, 'reachable', { silence }),
      'connection:migrated': ({ mocket }) => {
        record(mocket, 'migrated', { remote: addressText(mocket.getPeerName()) });
      },
      'connection:close': ({ mocket, error }) => {
        record(mocket, 'close', { error: error?.message });
        Trace.#running.get(mocket)?.close();
      },
    });
  }

  #sample(): void {
    this.#write('sample', this.#mocket.getStatistics().toJSON());
  }

  #write(event: string, details: object): void {
    if (this.#file === undefined) return;
    const time = Math.round((performance.now() - this.#start) * 10) / 10;
    try {
      appendFileSync(this.#file, `${JSON.stringify({ time, event, ...details })}\n`);
    } catch (error) {
      warn(error);
      this.#stop();
    }
  }

  #stop(): void {
    if (this.#file === undefined) return;
    clearInterval(this.#timer);
    closeSync(this.#file);
    this.#file = undefined;
    Trace.#running.delete(this.#mocket);
    if (Trace.#running.size > 0) return;
    Trace.#stopObserving?.();
    Trace.#stopObserving = undefined;
  }
}

/** Gives each connection that opens from now on a trace in this folder. */
export function traceAllInto(folder: string): void {
  const prefix = `mockets-${Date.now()}-${process.pid}-${threadId}`;
  observe({
    'connection:open': ({ mocket }) => {
      try {
        mkdirSync(folder, { recursive: true });
        new Trace(mocket, join(folder, `${prefix}-${serialNumberOf(mocket)}.jsonl`));
      } catch (error) {
        warn(error);
      }
    },
  });
}

/** A full disk must not take the connection down. */
function warn(error: unknown): void {
  const { code = '' } = error as NodeJS.ErrnoException;
  warnings.emit(code, `cannot write a trace: ${messageOf(error)}`, 'MOCKETS_TRACE');
}
