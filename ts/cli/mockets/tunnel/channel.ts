// One TCP connection's passage through a tunnel.

import type { Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import type { PieceSize } from '../../../mocket/stream/piece-size.js';
import { reset } from '../../../transport/reset.js';
import {
  ABORTED,
  CREDIT,
  type Frame,
  NOTHING,
  PIECE,
  RESET,
  TARGET_UNREACHABLE,
} from './frames.js';
import { type Budget, Inflow } from './inflow.js';
import { Outflow } from './outflow.js';

export const CONTROL_PRIORITY = 20;
const SHORT_PRIORITY = 10;
const BULK_PRIORITY = 5;

/** What the channels of a tunnel share. */
export interface Carrier {
  readonly pieceSize: PieceSize;
  readonly budget: Budget;
  /** Resolves once the frame is queued, or the tunnel has failed. */
  send(frame: Frame, priority: number): Promise<void>;
}

export class Channel {
  /** Resolves when the socket is closed and nothing more will be sent. */
  readonly done: Promise<void>;
  readonly #socket: Socket;
  readonly #inflow: Inflow;
  readonly #outflow: Outflow;
  readonly #send: (
    type: number,
    number: number,
    payload: Uint8Array,
    priority?: number,
  ) => Promise<void>;
  #peerKnowsOfFailure = false;

  constructor(channel: number, socket: Socket, carrier: Carrier) {
    this.#socket = socket;
    this.#send = (type, number, payload, priority = CONTROL_PRIORITY) =>
      carrier.send({ type, channel, number, payload }, priority);
    this.#inflow = new Inflow(socket, carrier.budget, (limit) =>
      this.#send(CREDIT, limit, NOTHING),
    );
    this.#outflow = new Outflow((number, piece, isShort) =>
      this.#send(PIECE, number, piece, isShort ? SHORT_PRIORITY : BULK_PRIORITY),
    );
    this.done = this.#run(carrier.pieceSize);
  }

  /** Throws if the frame breaks the protocol. */
  take({ type, number, payload }: Frame): void {
    if (type === PIECE) this.#inflow.take(number, payload);
    else if (type === CREDIT) this.#outflow.allow(number);
    else if (type === RESET) this.#failAfter(number);
  }

  /** The tunnel has gone. */
  abort(): void {
    this.#failAfter(0);
  }

  #failAfter(pieces: number): void {
    this.#peerKnowsOfFailure = true;
    this.#outflow.stop();
    this.#inflow.resetAfter(pieces);
  }

  async #run(pieceSize: PieceSize): Promise<void> {
    const socket = this.#socket;
    let reason = socket.connecting ? TARGET_UNREACHABLE : ABORTED;
    socket.once('connect', () => {
      reason = ABORTED;
    });
    try {
      await Promise.all([finished(socket), this.#outflow.drain(socket, pieceSize)]);
    } catch {
      this.#outflow.stop();
      reset(socket);
      if (!this.#peerKnowsOfFailure) this.#send(RESET, this.#outflow.count, Uint8Array.of(reason));
    }
    this.#inflow.release();
  }
}
