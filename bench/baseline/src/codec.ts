import type { ViolationKind } from './violations.js';

const HEADER_SIZE = 14;
/** The header, and the Data chunk's type, length and tag. */
export const DATA_OVERHEAD = 20;
export const MAX_DATAGRAM = 2048;

export const Flag = {
  Base: 0x1004,
  Reliable: 0x1,
  Sequenced: 0x2,
  Control: 0x8,
  Prerequisites: 0x10,
  First: 0x20,
  Middle: 0x40,
  Last: 0x80,
  Retransmission: 0x100,
} as const;

/** A flow is the reliable and sequenced bits of the flags. */
export const Flow = { uu: 0, ru: 1, us: 2, rs: 3 } as const;
export const FLOW_MASK = 3;

export const Chunk = {
  None: 0,
  SAck: 0x1001,
  Heartbeat: 0x1002,
  Cancelled: 0x1003,
  Timestamp: 0x1004,
  TimestampAck: 0x1005,
  SAckRecBandEst: 0x1006,
  Data: 0x2001,
  Init: 0x4001,
  InitAck: 0x4002,
  CookieEcho: 0x4003,
  CookieAck: 0x4004,
  Shutdown: 0x4005,
  ShutdownAck: 0x4006,
  ShutdownComplete: 0x4007,
  SimpleConnect: 0x4011,
  SimpleConnectAck: 0x4012,
} as const;

const MIN_CHUNK_LENGTH = new Map<number, number>([
  [Chunk.SAck, 16],
  [Chunk.Timestamp, 12],
  [Chunk.TimestampAck, 12],
  [Chunk.SAckRecBandEst, 28],
  [Chunk.Data, 6],
  [Chunk.Init, 28],
  [Chunk.InitAck, 92],
  [Chunk.CookieEcho, 72],
  [Chunk.CookieAck, 6],
  [Chunk.SimpleConnect, 28],
  [Chunk.SimpleConnectAck, 92],
]);
const PUBLIC_KEY_SIZE = 162;
const RANGES = 0x10;
const SINGLES = 0x20;
const EMPTY = Buffer.alloc(0);

/** Inclusive. A range of one number travels as a single. */
export type Range = [first: number, last: number];
export interface Blocks {
  rs: Range[];
  ru: Range[];
}
export interface SAck extends Blocks {
  rsCumulative: number;
  ruCumulative: number;
  estimate: { bytes: number; time: number } | undefined;
}

export class Packet {
  flags: number = Flag.Base;
  window = 0;
  validation = 0;
  sequence = 0;
  main: number = Chunk.None;
  tag = 0;
  /** The main chunk's body; for Data, the payload after the tag. */
  body: Buffer = EMPTY;
  /** Whatever follows a handshake chunk: a key trailer, extension chunks or junk. */
  trailer: Buffer = EMPTY;
  /** A peer may use all 64 bits, and expect them back. */
  timestamp: bigint | undefined;
  timestampAck: bigint | undefined;
  cancelled: Blocks | undefined;
  sack: SAck | undefined;
  /** The first thing that `decode` found wrong. */
  violation: ViolationKind | undefined;
}

export function isHandshake(type: number): boolean {
  if (type >= Chunk.Init && type <= Chunk.CookieAck) return true;
  return type === Chunk.SimpleConnect || type === Chunk.SimpleConnectAck;
}

/** Never throws: it keeps what it could read and sets `violation`. Bodies are views of `bytes`. */
export function decode(bytes: Buffer): Packet {
  const packet = new Packet();
  const size = bytes.length;
  const start = size > 1 && read16(bytes, 0) & Flag.Prerequisites ? 22 : HEADER_SIZE;
  if (size < start) return fault(packet, 'datagram-too-short');
  if (size > MAX_DATAGRAM) fault(packet, 'datagram-too-long');
  packet.flags = read16(bytes, 0);
  packet.window = read32(bytes, 2);
  packet.validation = read32(bytes, 6);
  packet.sequence = read32(bytes, 10);
  if (start > HEADER_SIZE && packet.flags & Flag.Sequenced && bytes.readBigUInt64BE(14) !== 0n) {
    fault(packet, 'nonzero-prerequisites');
  }
  for (let at = start, end = at; at + 4 <= size; at = end) {
    const type = read16(bytes, at);
    end = at + read16(bytes, at + 2);
    if (end === at) return fault(packet, 'zero-length-chunk');
    if (end > size || end - at < (MIN_CHUNK_LENGTH.get(type) ?? 4)) {
      return fault(packet, 'bad-chunk-length');
    }
    if (type !== Chunk.Data && type !== Chunk.Heartbeat && type >> 8 !== 0x40) {
      readRider(packet, type, bytes, at + 4, end);
    } else if (at > start) {
      const second = type === Chunk.Data && packet.main === Chunk.Data;
      fault(packet, second ? 'two-data-chunks' : 'main-chunk-not-first');
    } else if (type === Chunk.Data) {
      packet.main = type;
      packet.tag = read16(bytes, at + 4);
      packet.body = bytes.subarray(at + 6, end);
      if (end === at + 6) fault(packet, 'empty-data');
    } else {
      packet.main = type;
      packet.body = bytes.subarray(at + 4, end);
      if (isHandshake(type)) return readTrailer(packet, bytes.subarray(end));
    }
  }
  return packet;
}

function fault(packet: Packet, kind: ViolationKind): Packet {
  packet.violation ??= kind;
  return packet;
}

function readTrailer(packet: Packet, trailer: Buffer): Packet {
  packet.trailer = trailer;
  const keySize = trailer.length >= 4 ? read16(trailer, 0) : 0;
  const whole = trailer.length >= 4 + keySize && (keySize === 0 || keySize === PUBLIC_KEY_SIZE);
  return packet.main === Chunk.CookieEcho && !whole ? fault(packet, 'bad-key-trailer') : packet;
}

function readRider(packet: Packet, type: number, bytes: Buffer, at: number, end: number): void {
  if (type === Chunk.SAck || type === Chunk.SAckRecBandEst) {
    const estimate =
      type === Chunk.SAck
        ? undefined
        : { bytes: read32(bytes, at + 12), time: readTime(bytes, at + 16) };
    const { rs, ru } = readBlocks(packet, bytes, at + (estimate ? 24 : 12), end, 2);
    const rsCumulative = read32(bytes, at + 4);
    packet.sack = { rs, ru, rsCumulative, ruCumulative: read32(bytes, at + 8), estimate };
  } else if (type === Chunk.Cancelled) packet.cancelled = readBlocks(packet, bytes, at, end, 1);
  else if (type === Chunk.Timestamp) packet.timestamp = bytes.readBigUInt64BE(at);
  else if (type === Chunk.TimestampAck) packet.timestampAck = bytes.readBigUInt64BE(at);
}

/** SAck and Cancelled give the flows different bits; in both, ru's is the one above `rsBit`. */
function readBlocks(packet: Packet, bytes: Buffer, at: number, end: number, rsBit: number): Blocks {
  const blocks: Blocks = { rs: [], ru: [] };
  while (at < end) {
    const kind = bytes.readUInt8(at);
    const length = at + 3 <= end ? read16(bytes, at + 1) : 0;
    const width = kind & RANGES ? 8 : 4;
    if (length < 3 || at + length > end || (length - 3) % width !== 0) {
      fault(packet, 'bad-block');
      break;
    }
    const ranges = kind & rsBit ? blocks.rs : kind & (rsBit << 1) ? blocks.ru : undefined;
    for (let entry = at + 3; ranges && entry < at + length; entry += width) {
      ranges.push([read32(bytes, entry), read32(bytes, entry + width - 4)]);
    }
    at += length;
  }
  return blocks;
}

function readTime(bytes: Buffer, at: number): number {
  return read32(bytes, at) * 2 ** 32 + read32(bytes, at + 4);
}

/** Writes `packet` at the start of `out` and returns its length. Numbers are taken modulo 2^32. */
export function encode(packet: Packet, out: Buffer): number {
  write16(out, 0, packet.flags & ~Flag.Prerequisites);
  write32(out, 2, packet.window);
  write32(out, 6, packet.validation);
  let at = write32(out, 10, packet.sequence);
  if (packet.main !== Chunk.None) {
    const body = packet.main === Chunk.Data ? write16(out, at + 4, packet.tag) : at + 4;
    out.set(packet.body, body);
    at = endChunk(out, packet.main, at, body + packet.body.length);
    if (packet.trailer.length > 0) at += packet.trailer.copy(out, at);
  }
  const { timestamp, timestampAck, cancelled, sack } = packet;
  if (timestamp !== undefined) {
    at = endChunk(out, Chunk.Timestamp, at, out.writeBigUInt64BE(timestamp, at + 4));
  }
  if (timestampAck !== undefined) {
    at = endChunk(out, Chunk.TimestampAck, at, out.writeBigUInt64BE(timestampAck, at + 4));
  }
  if (cancelled) at = endChunk(out, Chunk.Cancelled, at, writeBlocks(out, at + 4, cancelled, 1));
  if (!sack) return at;
  write32(out, at + 4, -1);
  write32(out, at + 8, sack.rsCumulative);
  let blocks = write32(out, at + 12, sack.ruCumulative);
  if (sack.estimate) {
    const time = write32(out, blocks, sack.estimate.bytes);
    blocks = writeTime(out, time, sack.estimate.time);
  }
  const type = sack.estimate ? Chunk.SAckRecBandEst : Chunk.SAck;
  return endChunk(out, type, at, writeBlocks(out, blocks, sack, 2));
}

/** The encoded size of a Cancelled chunk; a SAck adds 12 bytes, or 24 with an estimate. */
export function blocksSize({ rs, ru }: Blocks): number {
  const add = (size: number, [first, last]: Range): number => size + (first === last ? 4 : 8);
  return rs.reduce(add, ru.reduce(add, 22));
}

function endChunk(out: Buffer, type: number, start: number, end: number): number {
  write16(out, start, type);
  write16(out, start + 2, end - start);
  return end;
}

function writeBlocks(out: Buffer, at: number, blocks: Blocks, rsBit: number): number {
  for (let bit = 1; bit <= 4; bit <<= 1) {
    const ranges = bit === rsBit ? blocks.rs : bit === rsBit << 1 ? blocks.ru : [];
    for (let form = RANGES; form <= SINGLES; form <<= 1) {
      const start = at;
      at += 3;
      for (const [first, last] of ranges) {
        if (form !== (first === last ? SINGLES : RANGES)) continue;
        at = write32(out, at, first);
        if (form === RANGES) at = write32(out, at, last);
      }
      out[start] = form | bit;
      write16(out, start + 1, at - start);
    }
  }
  return at;
}

export function writeTime(out: Buffer, at: number, time: number): number {
  write32(out, at, time / 2 ** 32);
  return write32(out, at + 4, time);
}

// Buffer's own accessors check their arguments on every call, which shows in a profile.
function read16(bytes: Buffer, at: number): number {
  return ((bytes[at] as number) << 8) | (bytes[at + 1] as number);
}

function read32(bytes: Buffer, at: number): number {
  return ((read16(bytes, at) << 16) | read16(bytes, at + 2)) >>> 0;
}

function write16(out: Buffer, at: number, value: number): number {
  out[at] = value >>> 8;
  out[at + 1] = value;
  return at + 2;
}

function write32(out: Buffer, at: number, value: number): number {
  return write16(out, write16(out, at, value >>> 16), value);
}

/** The number nearest to `near` whose low 32 bits are `wire`. */
export function unwrap(wire: number, near: number): number {
  return near + ((wire - near) | 0);
}
