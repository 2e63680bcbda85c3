import { checkArray, checkData, checkMilliseconds, checkTag } from './checks.js';
import {
  type CheckedParams,
  checkParams,
  DEFAULT_PARAMS,
  type Outcome,
  RELIABLE,
  type SendParams,
} from './params.js';
import type { SendHalf } from './send-half.js';
import { REPLACES, REPORTS_OUTCOME } from './staging.js';

/** A message. Text goes as UTF-8, and bytes are copied by the time that a send settles. */
export type Data = Uint8Array | string;

/** Sends on one flow of a connection. Get one from `Mocket.getSender`. */
export class Sender {
  readonly #flow: number;
  readonly #findSendHalf: () => SendHalf;
  #found: SendHalf | undefined;
  #defaults: CheckedParams = DEFAULT_PARAMS;

  /** @internal */
  constructor(flow: number, sendHalf: () => SendHalf) {
    this.#flow = flow;
    this.#findSendHalf = sendHalf;
  }

  /** Resolves once the message is queued, which waits while the queue is full. */
  send(data: Data, params?: SendParams): Promise<void> {
    // Neither this nor `replace` is `async`, which would cost each message a promise of its own.
    try {
      return this.#send(0, data, checkParams(params, this.#defaults), 0) as Promise<void>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends one message made of many parts. */
  async gsend(buffers: readonly Data[], params?: SendParams): Promise<void> {
    const parts = Array.from(checkArray('buffers', buffers), (part, index) =>
      checkData(`buffers[${index}]`, part),
    );
    await this.send(Buffer.concat(parts), params);
  }

  /**
   * Cancels this flow's messages tagged `oldTag` and sends `data`, in one step. The new message's
   * tag is `params.tag`, by default `oldTag`. If replacements come faster than the link can carry
   * them, a message that has begun is finished, and the newest follows it.
   */
  replace(data: Data, oldTag: number, params?: SendParams): Promise<void> {
    try {
      const defaults = { ...this.#defaults, tag: checkTag('oldTag', oldTag) };
      return this.#send(REPLACES, data, checkParams(params, defaults), oldTag) as Promise<void>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends on a reliable flow, and resolves with what became of the message. */
  async deliver(data: Data, params?: SendParams): Promise<Outcome> {
    if (!(this.#flow & RELIABLE)) {
      throw new TypeError('deliver needs a reliable sender, but reliable is false');
    }
    return (await this.#send(
      REPORTS_OUTCOME,
      data,
      checkParams(params, this.#defaults),
      0,
    )) as Outcome;
  }

  /** Removes this flow's queued and unacknowledged messages with this tag. Returns how many. */
  cancel(tag: number): number {
    checkTag('tag', tag);
    return this.#sendHalf().cancel(this.#flow, tag);
  }

  /** For sends that name none, in milliseconds; 0 is no limit. */
  setDefaultEnqueueTimeout(enqueueTimeout: number): void {
    checkMilliseconds('enqueueTimeout', enqueueTimeout);
    this.#defaults = { ...this.#defaults, enqueueTimeout };
  }

  /** For sends that name none, in milliseconds; 0 is no limit. */
  setDefaultRetryTimeout(retryTimeout: number): void {
    checkMilliseconds('retryTimeout', retryTimeout);
    this.#defaults = { ...this.#defaults, retryTimeout };
  }

  /** Throws until the mocket has connected. */
  #sendHalf(): SendHalf {
    this.#found ??= this.#findSendHalf();
    return this.#found;
  }

  #send(flags: number, data: Data, params: CheckedParams, oldTag: number): Promise<unknown> {
    const payload = checkData('data', data);
    return this.#sendHalf().send(this.#flow | flags, payload, params, oldTag);
  }
}
