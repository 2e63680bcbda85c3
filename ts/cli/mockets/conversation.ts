// The messages of the file and perf protocols: a JSON object, or a zero byte and then data.

import type { ZodType } from 'zod';
import type { Data as Bytes, Mocket, SendParams } from '../../mocket/index.js';
import { ProtocolError } from './greeting.js';

export const DATA_HEADER = Buffer.of(0);

export interface Data {
  readonly type: 'data';
  readonly bytes: Buffer;
}

interface Message {
  readonly type: string;
}

/** What carries a conversation, reliably and in order: a connection, or a share of one. */
export interface Lane {
  send(parts: readonly Bytes[], params?: SendParams): Promise<void>;
  receive(signal?: AbortSignal): Promise<Buffer>;
}

export function laneOf(mocket: Mocket): Lane {
  return {
    send: (parts, params) => mocket.gsend(true, true, parts, params),
    receive: (signal) => mocket.receive({ signal }) as Promise<Buffer>,
  };
}

/** How one end reads and writes the messages that are not data. */
export interface Codec<Heard, Said> {
  /** Throws if the bytes are no such message. */
  read(bytes: Buffer): Heard;
  write(message: Said): Bytes;
}

export function jsonCodec<Heard>(schema: ZodType<Heard>): Codec<Heard, Message> {
  return { read: (bytes) => schema.parse(JSON.parse(bytes.toString())), write: JSON.stringify };
}

export class Conversation<Heard extends Message, Said extends Message> {
  readonly #lane: Lane;
  readonly #codec: Codec<Heard, Said>;

  constructor(lane: Lane, codec: Codec<Heard, Said>) {
    this.#lane = lane;
    this.#codec = codec;
  }

  say(message: Said, params?: SendParams): Promise<void> {
    return this.#lane.send([this.#codec.write(message)], params);
  }

  sendData(bytes: Uint8Array): Promise<void> {
    return this.#lane.send([DATA_HEADER, bytes]);
  }

  /** The next message, which must be of one of these types. */
  async expect<Type extends (Heard | Data)['type']>(
    types: readonly Type[],
    signal?: AbortSignal,
  ): Promise<Extract<Heard | Data, { type: Type }>> {
    const message = decode(await this.#lane.receive(signal), this.#codec);
    if (types.includes(message.type as Type)) return message as Extract<Heard, { type: Type }>;
    throw outOfPlace(message, types);
  }
}

export function decode<Heard>(bytes: Buffer, codec: Codec<Heard, never>): Heard | Data {
  if (bytes[0] === DATA_HEADER[0]) return { type: 'data', bytes: bytes.subarray(1) };
  try {
    return codec.read(bytes);
  } catch (cause) {
    throw new ProtocolError('the peer sent a malformed message', { cause });
  }
}

export function outOfPlace({ type }: Message, expected: readonly string[]): ProtocolError {
  return new ProtocolError(`the peer sent ${type} in place of ${expected.join(' or ')}`);
}
