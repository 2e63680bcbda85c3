// The messages of the file and perf protocols: a JSON object, or a zero byte and then data.

import type { ZodType } from 'zod';
import type { Mocket, SendParams } from '../../mocket/index.js';
import { ProtocolError } from './greeting.js';

export const DATA_HEADER = Buffer.of(0);

export interface Data {
  readonly type: 'data';
  readonly bytes: Buffer;
}

interface Message {
  readonly type: string;
}

export class Conversation<Heard extends Message, Said extends Message> {
  readonly mocket: Mocket;
  readonly #schema: ZodType<Heard>;

  constructor(mocket: Mocket, schema: ZodType<Heard>) {
    this.mocket = mocket;
    this.#schema = schema;
  }

  say(message: Said, params?: SendParams): Promise<void> {
    return this.mocket.send(true, true, JSON.stringify(message), params);
  }

  sendData(bytes: Uint8Array): Promise<void> {
    return this.mocket.gsend(true, true, [DATA_HEADER, bytes]);
  }

  /** The next message, which must be of one of these types. */
  async expect<Type extends (Heard | Data)['type']>(
    types: readonly Type[],
    signal?: AbortSignal,
  ): Promise<Extract<Heard | Data, { type: Type }>> {
    const message = this.#decode((await this.mocket.receive({ signal })) as Buffer);
    if (types.includes(message.type as Type)) return message as Extract<Heard, { type: Type }>;
    throw new ProtocolError(`the peer sent ${message.type} in place of ${types.join(' or ')}`);
  }

  #decode(bytes: Buffer): Heard | Data {
    if (bytes[0] === DATA_HEADER[0]) return { type: 'data', bytes: bytes.subarray(1) };
    try {
      return this.#schema.parse(JSON.parse(bytes.toString()));
    } catch (cause) {
      throw new ProtocolError('the peer sent a malformed message', { cause });
    }
  }
}
