import { randomInt } from 'node:crypto';
import { Packet, writeTime } from './codec.js';
import { record, type Violation } from './violations.js';

export const OPENING_SIZE = 24;
export const COOKIE_SIZE = 68;
const COOKIE_LIFETIME = 60_000;

export function randomTag(): number {
  return randomInt(1, 2 ** 32);
}

export function handshakePacket(main: number, tag: number, window: number, body: Buffer): Packet {
  return Object.assign(new Packet(), { main, validation: tag, window, body });
}

/** The sender's tag, and five initial numbers that are always zero. */
export function openingBlock(tag: number): Buffer {
  const block = Buffer.alloc(OPENING_SIZE);
  block.writeUInt32BE(tag);
  return block;
}

/** The client's initial numbers go in, so that they can be checked when the cookie returns. */
export function makeCookie(clientOpening: Buffer, serverTag: number): Buffer {
  const cookie = Buffer.alloc(COOKIE_SIZE);
  writeTime(cookie, 0, Date.now());
  writeTime(cookie, 8, COOKIE_LIFETIME);
  clientOpening.copy(cookie, 16, 0, 4);
  cookie.writeUInt32BE(serverTag, 20);
  for (let flow = 0; flow < 5; flow++) {
    clientOpening.copy(cookie, 24 + 8 * flow, 4 + 4 * flow, 8 + 4 * flow);
  }
  return cookie;
}

export function cookieTags(cookie: Buffer): { clientTag: number; serverTag: number } {
  return { clientTag: cookie.readUInt32BE(16), serverTag: cookie.readUInt32BE(20) };
}

export function checkCookie(cookie: Buffer, datagram: Buffer, violations: Violation[]): void {
  if (cookie.subarray(24, 64).some(Boolean)) {
    record(violations, 'nonzero-initial-numbers', datagram);
  }
}
