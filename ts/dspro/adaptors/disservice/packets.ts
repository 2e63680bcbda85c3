// What is said on the channel. docs/dspro-disservice.md defines it; fields are only ever appended.

import { decode, encode } from 'cborg';
import * as z from 'zod';
import { Layouts } from '../../protocol/layouts.js';
import { integerFrom, listOf, nodeId } from '../../validate.js';

export const MAX_DATAGRAM_BYTES = 1400;
/** What a packet may spend on names and content, beside its numbers and its envelope. */
export const ROOM = 1280;
/** A group's and its publisher's together, in bytes. */
export const MAX_NAMES = 512;
export const MAX_FRAGMENTS = 65_536;
export const MAX_RANGES = 96;

const count = integerFrom(0, 2 ** 49);
const token = z.string().max(32);
const bytes = z.instanceof(Uint8Array);
/** A group, a publisher, and the epoch of that publisher's store. */
const stream = z
  .tuple([z.string().min(1), nodeId, count])
  .refine((names) => namesLength(names) <= MAX_NAMES);
const ranges = listOf(z.tuple([count, count]), MAX_RANGES).refine((all) =>
  all.every(([start, end], i) => start < end && start >= (all[i - 1]?.[1] ?? 0)),
);
const linkEnds = { to: token, fromEnd: count, toEnd: count.nullable(), number: count };

/** A packet's type on the wire is its place in this table, and its fields go in this order. */
const SCHEMAS = {
  challenge: z.object({ to: token, nonce: token }),
  proof: z.object({ nonce: token }),
  beacon: z.object({ holdings: listOf(z.tuple([stream, ranges]), 128) }),
  fragment: z
    .object({
      stream,
      sequence: count,
      total: integerFrom(1, MAX_FRAGMENTS),
      index: count,
      lifeLeft: count.nullable(),
      bytes,
    })
    .refine(({ index, total }) => index < total),
  request: z.object({ stream, sequence: count, holder: token.nullable(), ranges }),
  frame: z.object({
    ...linkEnds,
    turn: count.nullable(),
    parts: listOf(z.union([bytes, count]), 2),
  }),
  receipt: z.object(linkEnds),
};

export type Stream = z.infer<typeof stream>;
export type Kind = keyof typeof SCHEMAS;
export type PacketOf<K extends Kind> = { readonly kind: K } & z.infer<(typeof SCHEMAS)[K]>;
export type Packet = { [K in Kind]: PacketOf<K> }[Kind];

const LAYOUTS = new Layouts(SCHEMAS);

export function encodePacket(packet: Packet): Uint8Array {
  return encode([LAYOUTS.typeOf(packet.kind), ...LAYOUTS.toList(packet.kind, packet)]);
}

/** Throws for anything malformed. Undefined is a type of packet from a later release. */
export function decodePacket(body: Uint8Array): Packet | undefined {
  const list: unknown = decode(body);
  if (!Array.isArray(list) || !Number.isInteger(list[0])) {
    throw new TypeError('a packet must be a list that begins with its type');
  }
  const [type, ...values] = list;
  const kind = LAYOUTS.kindOf(type);
  if (kind === undefined) return undefined;
  const { data } = SCHEMAS[kind].safeParse(LAYOUTS.fromList(kind, values));
  if (!data) throw new TypeError(`a malformed ${kind}`);
  return { kind, ...data } as Packet;
}

export function namesLength([group, publisher]: readonly [string, string, number]): number {
  return Buffer.byteLength(group) + Buffer.byteLength(publisher);
}

/** No publisher's id holds a colon, so no two streams share a key. */
export function keyOf(stream: Stream, sequence?: number): string {
  return `${stream.join(':')}:${sequence ?? ''}`;
}

/** Carries the large parts of a station's frames. No application's group holds a colon. */
export function linkStreamOf(station: string): Stream {
  return [':', station, 0];
}

export function isLinkStream([group]: Stream): boolean {
  return group === ':';
}
