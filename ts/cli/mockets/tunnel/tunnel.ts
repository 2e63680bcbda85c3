// Many channels on one connection. Frames go on the reliable unsequenced flow, so a lost packet
// holds up only the channel that it belongs to.

import type { Socket } from 'node:net';
import type { Mocket, MocketOptions, Sender } from '../../../mocket/index.js';
import { PieceSize } from '../../../mocket/stream/piece-size.js';
import { type Carrier, Channel } from './channel.js';
import { decode, encode, type Frame, HEADER_LENGTH } from './frames.js';
import type { Budget } from './inflow.js';

const WINDOW_BUDGET = 128 * 2 ** 20;

/** Each channel has one piece waiting at most, so only a peer that never reads meets the limit. */
export function withTunnelDefaults(options: MocketOptions): MocketOptions {
  return { maxWaitingBytes: 128 * 2 ** 20, ...options };
}

export abstract class Tunnel implements Carrier {
  readonly pieceSize: PieceSize;
  readonly budget: Budget = { bytes: WINDOW_BUDGET };
  protected readonly channels = new Map<number, Channel>();
  readonly #mocket: Mocket;
  readonly #sender: Sender;
  #failure: unknown;

  constructor(mocket: Mocket) {
    this.#mocket = mocket;
    this.#sender = mocket.getSender(true, false);
    this.pieceSize = new PieceSize(mocket, HEADER_LENGTH);
  }

  /** Sees every frame before its channel does. Throws if the frame breaks the protocol. */
  protected abstract inspect(frame: Frame): void;

  /** Runs until the connection ends, and then resets the sockets that are left. */
  async run(): Promise<void> {
    try {
      for await (const message of this.#mocket) {
        const frame = decode(message);
        this.inspect(frame);
        // Frames can still arrive for a channel that is over.
        this.channels.get(frame.channel)?.take(frame);
      }
    } catch (error) {
      throw this.#failure ?? error;
    } finally {
      this.#mocket.destroy();
      for (const channel of this.channels.values()) channel.abort();
    }
  }

  async send(frame: Frame, priority: number): Promise<void> {
    try {
      await this.#sender.send(encode(frame), { priority });
    } catch (error) {
      if (!this.#mocket.isConnected()) return;
      this.#failure = error;
      this.#mocket.destroy();
    }
  }

  protected attach(id: number, socket: Socket): void {
    const channel = new Channel(id, socket, this);
    this.channels.set(id, channel);
    channel.done.then(() => this.channels.delete(id));
  }
}
