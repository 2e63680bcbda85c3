// From one TCP socket to the tunnel: numbers the pieces, and sends them as credit allows.

import type { Socket } from 'node:net';
import type { PieceSize } from '../../../mocket/stream/piece-size.js';
import { cleanEndOf } from '../tcp-end.js';
import { costOf, INITIAL_WINDOW, NOTHING } from './frames.js';

/** A socket with no more than this to say is probably interactive, and goes ahead of the others. */
const SHORT_READ = 1024;

export type SendPiece = (number: number, piece: Uint8Array, isShort: boolean) => Promise<void>;

export class Outflow {
  readonly #send: SendPiece;
  #count = 0;
  /** Both are costs, summed from the channel's start. */
  #limit = INITIAL_WINDOW;
  #spent = 0;
  #isStopped = false;
  #wake: (() => void) | undefined;

  constructor(send: SendPiece) {
    this.#send = send;
  }

  /** How many pieces have been sent. */
  get count(): number {
    return this.#count;
  }

  /** Sends all that the socket gives, and then its end. Rejects if the socket fails. */
  async drain(socket: Socket, pieceSize: PieceSize): Promise<void> {
    const end = cleanEndOf(socket);
    end.catch(() => {});
    for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
      for (const piece of pieceSize.cut(chunk)) {
        await this.#sendInTurn(piece, chunk.length <= SHORT_READ);
      }
      if (this.#isStopped) return;
    }
    await end;
    await this.#sendInTurn(NOTHING, false);
  }

  /** Grants can overtake each other. */
  allow(limit: number): void {
    this.#limit = Math.max(this.#limit, limit);
    this.#wake?.();
  }

  stop(): void {
    this.#isStopped = true;
    this.#wake?.();
  }

  /** Waiting for each send is what makes busy channels take turns. */
  async #sendInTurn(piece: Uint8Array, isShort: boolean): Promise<void> {
    this.#spent += costOf(piece);
    while (this.#spent > this.#limit && !this.#isStopped) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    if (!this.#isStopped) await this.#send(this.#count++, piece, isShort);
  }
}
