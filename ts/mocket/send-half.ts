// A connection's sending side: back-pressure, and the callers who are waiting on the engine.

import { type NativeSocket, SUBMIT_STATUSES, type SubmitStatus } from './addon.js';
import { failure, type MocketError, notOnClassic, SEND_FAILED, withStatus } from './errors.js';
import type { CheckedParams, Outcome } from './params.js';
import type { ConnectionInfo } from './socket.js';
import type { TicketResult } from './socket-events.js';
import {
  type BatchSink,
  flushStaged,
  REPLACES,
  REPORTS_OUTCOME,
  stage,
  stageAnother,
} from './staging.js';
import { TimeSlice } from './time-slice.js';
import { Wait } from './waiting.js';

/** What the engine counts for a message beyond its length. */
export const MESSAGE_OVERHEAD = 128;
const QUEUED: Promise<undefined> = Promise.resolve(undefined);

type Result = Outcome | undefined;

interface Waiter {
  wait: Wait<Result>;
  kind: 'send' | 'deliver' | 'flush';
}

export class SendHalf implements BatchSink {
  readonly #socket: NativeSocket;
  readonly #handle: number;
  readonly #maxMessageSize: number;
  readonly #minMessageSize: number;
  readonly #waiters = new Map<number, Waiter>();
  readonly #slice = new TimeSlice();
  #lastTicket = 0;
  /** The engine's last word on the queue's room, less what has been staged since. */
  #room = 0;
  #status: SubmitStatus = 'queued';
  #stranded = 0;
  /** Why sends are refused, once they are. */
  #refusal: MocketError | undefined;
  /** Set when the connection has ended, if it left reliable messages behind. */
  #loss: MocketError | undefined;
  #ended = false;

  constructor(socket: NativeSocket, handle: number, info: ConnectionInfo) {
    this.#socket = socket;
    this.#handle = handle;
    this.#maxMessageSize = info.maxMessageSize;
    this.#minMessageSize = info.wire === 'classic' ? 1 : 0;
  }

  /** Reliable sends that resolved, and then found the connection already over. */
  get stranded(): number {
    return this.#stranded;
  }

  /** `flags` is the flow, with any of `REPLACES` and `REPORTS_OUTCOME`. May throw. */
  send(flags: number, payload: Uint8Array, params: CheckedParams, oldTag: number): Promise<Result> {
    if (
      this.#refusal ||
      payload.length < this.#minMessageSize ||
      payload.length > this.#maxMessageSize
    ) {
      throw this.#refusalOf(flags, payload.length);
    }
    params.signal?.throwIfAborted();
    if (this.#room <= 0 || flags & REPORTS_OUTCOME) {
      const answer = this.#sendWithTicket(flags, payload, params, oldTag);
      if (answer) return answer;
    } else {
      this.#room -= payload.length + MESSAGE_OVERHEAD;
      const isStaged = stageAnother(this, flags, payload, params);
      if (!isStaged) stage(this, flags, payload, params, oldTag, 0);
    }
    this.#slice.spend(payload.length);
    return this.#slice.renewal ?? QUEUED;
  }

  submit(
    records: Uint8Array,
    length: number,
    apart: Uint8Array | undefined,
    inline: boolean,
    promised: number,
  ): void {
    // Behind a full queue there is no wake-up to save, and a lone packet would break up a batch.
    const isInline = inline && this.#status !== 'waiting';
    const result = this.#socket.submit(this.#handle, records, length, apart, isInline);
    this.#room = Math.max(result, 0);
    this.#status = result >= 0 ? 'queued' : (SUBMIT_STATUSES[-result] as SubmitStatus);
    if (this.#status === 'refused') this.#stranded += promised;
  }

  cancel(flow: number, tag: number): number {
    flushStaged();
    return this.#socket.cancel(this.#handle, flow, tag);
  }

  async flush(signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    if (this.#loss) throw this.#loss;
    if (this.#ended) return;
    flushStaged();
    const ticket = this.#newTicket();
    this.#socket.flush(this.#handle, ticket);
    await this.#wait(ticket, 'flush', signal, () => true);
  }

  onTicketResult(ticket: number, result: TicketResult): void {
    const waiter = this.#waiters.get(ticket);
    if (waiter === undefined) return;
    this.#waiters.delete(ticket);
    if (result === 'neverQueued') {
      const message = 'the send queue had no room within the enqueue timeout';
      waiter.wait.reject(failure('enqueueTimeout', message));
    } else {
      waiter.wait.resolve(waiter.kind === 'deliver' ? (result as Outcome) : undefined);
    }
  }

  /** Takes no more sends. Those already made stand. */
  refuse(reason: MocketError): void {
    flushStaged();
    this.#refusal = reason;
  }

  /** The connection is over, and the engine will answer no more tickets. */
  end(reason: MocketError): void {
    this.#refusal = reason;
    this.#ended = true;
    this.#loss = reason.undelivered ? reason : undefined;
    const interrupted = this.#waiters.size > 0 ? withStatus(reason, SEND_FAILED) : undefined;
    for (const { wait, kind } of this.#waiters.values()) {
      if (kind !== 'flush') wait.reject(interrupted);
      else if (this.#loss) wait.reject(this.#loss);
      else wait.resolve(undefined);
    }
    this.#waiters.clear();
  }

  /** Returns the engine's answer, unless it has already queued the message. */
  #sendWithTicket(
    flags: number,
    payload: Uint8Array,
    params: CheckedParams,
    oldTag: number,
  ): Promise<Result> | undefined {
    const ticket = this.#newTicket();
    stage(this, flags, payload, params, oldTag, ticket);
    if (this.#status === 'tooMuchWaiting') throw tooMuchWaiting();
    const kind = flags & REPORTS_OUTCOME ? 'deliver' : 'send';
    // A refused send is rejected, with the cause, by the close that is on its way.
    if (kind === 'send' && this.#status === 'queued') return undefined;
    const withdraw = (): boolean => this.#socket.withdraw(this.#handle, ticket);
    return this.#wait(ticket, kind, params.signal, withdraw);
  }

  #wait(
    ticket: number,
    kind: Waiter['kind'],
    signal: AbortSignal | undefined,
    withdraw: () => boolean,
  ): Promise<Result> {
    const wait = new Wait<Result>();
    this.#waiters.set(ticket, { wait, kind });
    return wait.onAbort(signal, () => {
      if (!withdraw()) return false;
      return this.#waiters.delete(ticket);
    }).promise;
  }

  #newTicket(): number {
    do this.#lastTicket = (this.#lastTicket % 0x3fffffff) + 1;
    while (this.#waiters.has(this.#lastTicket));
    return this.#lastTicket;
  }

  #refusalOf(flags: number, size: number): MocketError {
    const refusal = this.#refusal ?? this.#wrongSize(size);
    // To the Java API, a `replace` fails with -2 only if its cancel does.
    return flags & REPLACES ? withStatus(refusal, SEND_FAILED) : refusal;
  }

  /** The engine would refuse it too, but a staged batch has no way to say so. */
  #wrongSize(size: number): MocketError {
    if (size === 0) return notOnClassic('empty messages');
    const limit = `${this.#maxMessageSize}, the smaller of the two ends' maxMessageSize`;
    return failure('tooLarge', `a message of ${size} bytes is over the limit of ${limit}`);
  }
}

function tooMuchWaiting(): MocketError {
  const advice = 'await each send, or raise maxWaitingBytes';
  return failure('queueFull', `too much is already waiting for room in the send queue: ${advice}`);
}
