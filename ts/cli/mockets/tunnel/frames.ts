// The tunnel's messages: type u8, channel u32, number u48, all big-endian, and then any payload.

import { type Protocol, ProtocolError } from '../greeting.js';

export const TUNNEL: Protocol = { name: 'tunnel', version: 1 };

/** A new channel. Any other frame says so too, since it may arrive first. */
export const OPEN = 0;
/** The piece with that number. An empty one ends the channel in that direction. */
export const PIECE = 1;
/** The number is what all of the peer's pieces on the channel may cost. */
export const CREDIT = 2;
/** The channel has failed after that number of pieces. The payload is one byte, the reason. */
export const RESET = 3;

export const ABORTED = 0;
export const TARGET_UNREACHABLE = 1;
export const TOO_MANY_CHANNELS = 2;

export const HEADER_LENGTH = 11;
export const MAX_CHANNELS = 1024;
/** The credit with which each direction of a channel begins. */
export const INITIAL_WINDOW = 256 * 1024;
export const NOTHING = new Uint8Array(0);

/** Makes credit bound the number of pieces that a receiver holds, and not only their bytes. */
const PIECE_OVERHEAD = 256;

export interface Frame {
  readonly type: number;
  readonly channel: number;
  readonly number: number;
  readonly payload: Uint8Array;
}

export function costOf(piece: Uint8Array): number {
  return piece.length + PIECE_OVERHEAD;
}

export function encode({ type, channel, number, payload }: Frame): Buffer {
  const bytes = Buffer.allocUnsafe(HEADER_LENGTH + payload.length);
  bytes.writeUInt8(type, 0);
  bytes.writeUInt32BE(channel, 1);
  bytes.writeUIntBE(number, 5, 6);
  bytes.set(payload, HEADER_LENGTH);
  return bytes;
}

export function decode(bytes: Buffer): Frame {
  const type = bytes.length < HEADER_LENGTH ? undefined : bytes[0];
  const payload = bytes.subarray(HEADER_LENGTH);
  const isSized = type === PIECE || payload.length === Number(type === RESET);
  if (type === undefined || type > RESET || !isSized) throw violation('a malformed frame');
  return { type, channel: bytes.readUInt32BE(1), number: bytes.readUIntBE(5, 6), payload };
}

export function violation(what: string): ProtocolError {
  return new ProtocolError(`the peer sent ${what}`);
}
