// A message is its channel, its serial number, and bytes that follow from both.

import { createHash } from 'node:crypto';

export const TRACKS = 50;
/** The channels below `TRACKS` are the tracks. */
export const BULK = 0xff;
export const URGENT = 0xfe;
export const UPDATE_SIZE = 200;
/** What two bytes of length can give. */
export const MAX_SIZE = 65_535;

const HEADER = 5;
const OFFSETS = 4093;
const NOISE = createHash('shake256', { outputLength: OFFSETS + 65_536 }).digest();

/**
 * @param {number} channel
 * @param {number} serial
 * @param {number} size
 */
export function compose(channel, serial, size) {
  const message = Buffer.allocUnsafe(size);
  message.writeUInt8(channel, 0);
  message.writeUInt32BE(serial, 1);
  NOISE.copy(message, HEADER, (serial * 257 + channel) % OFFSETS);
  return message;
}

/**
 * @param {Buffer} message
 * @returns {{ channel: number, serial: number } | undefined} nothing if the content is damaged
 */
export function identify(message) {
  if (message.length < HEADER) return undefined;
  const [channel, serial] = [message.readUInt8(0), message.readUInt32BE(1)];
  return message.equals(compose(channel, serial, message.length)) ? { channel, serial } : undefined;
}
