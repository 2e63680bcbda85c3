import type { Socket } from 'node:net';
import { lengthOf } from '../message.js';

const HEARTBEAT_INTERVAL = 5000;
/** Thirty seconds of silence end the connection. */
const MAX_SILENT_BEATS = 6;
/** A peer that lets this much pile up is not reading. */
const MAX_UNSENT = 256 * 1024 * 1024;
const PREFIX = 4;

/** Frames over a socket, each behind its length. An empty one only shows that the sender lives. */
export class TcpFrames {
  readonly socket: Socket;
  /** A longer frame ends the connection before any of it is kept. */
  limit: number;
  /** Resolves when the socket has closed, with the reason if it failed. */
  readonly closed: Promise<Error | undefined>;
  #parts: Buffer[] = [];
  #buffered = 0;
  #onFrame: ((frame: Buffer) => void) | undefined;

  constructor(socket: Socket, limit: number) {
    this.socket = socket;
    this.limit = limit;
    const heartbeat = this.#keepAlive();
    this.closed = new Promise((resolve) => {
      socket.on('error', resolve).on('close', () => {
        clearInterval(heartbeat);
        resolve(undefined);
      });
    });
    socket.setNoDelay().pause();
    socket.on('data', (data: Buffer) => {
      this.#parts.push(data);
      this.#buffered += data.length;
      this.#deliver();
    });
  }

  write(parts: readonly Uint8Array[]): void {
    const { socket } = this;
    if (!socket.writable) return;
    const prefix = Buffer.allocUnsafe(PREFIX);
    prefix.writeUInt32BE(lengthOf(parts));
    // All that is written in this turn leaves together.
    socket.cork();
    process.nextTick(() => socket.uncork());
    for (const part of [prefix, ...parts]) socket.write(part);
    if (socket.writableLength > MAX_UNSENT) socket.destroy(new Error('the peer does not read'));
  }

  flow(onFrame: (frame: Buffer) => void): void {
    this.#onFrame = onFrame;
    this.socket.resume();
    this.#deliver();
  }

  /** One frame. The rest wait. */
  next(): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      void this.closed.then((error) => reject(error ?? new Error('the peer has closed')));
      this.flow((frame) => {
        this.#onFrame = undefined;
        this.socket.pause();
        resolve(frame);
      });
    });
  }

  #deliver(): void {
    while (this.#onFrame && this.#buffered >= PREFIX && !this.socket.destroyed) {
      const length = this.#front(PREFIX).readUInt32BE();
      if (length > this.limit) {
        this.socket.destroy(new RangeError(`a frame of ${length} bytes is too long`));
        return;
      }
      const end = PREFIX + length;
      if (this.#buffered < end) return;
      const bytes = this.#front(end);
      if (bytes.length === end) this.#parts.shift();
      else this.#parts[0] = bytes.subarray(end);
      this.#buffered -= end;
      if (length > 0) this.#onFrame(bytes.subarray(PREFIX, end));
    }
  }

  /** The first part, joined with the others if it is too short. */
  #front(length: number): Buffer {
    if ((this.#parts[0] as Buffer).length < length) this.#parts = [Buffer.concat(this.#parts)];
    return this.#parts[0] as Buffer;
  }

  #keepAlive(): NodeJS.Timeout {
    const { socket } = this;
    let [read, written, silentBeats] = [0, 0, 0];
    return setInterval(() => {
      silentBeats = socket.bytesRead === read ? silentBeats + 1 : 0;
      if (silentBeats >= MAX_SILENT_BEATS) socket.destroy(new Error('the peer has gone silent'));
      else if (socket.bytesWritten === written) this.write([]);
      [read, written] = [socket.bytesRead, socket.bytesWritten];
    }, HEARTBEAT_INTERVAL);
  }
}
