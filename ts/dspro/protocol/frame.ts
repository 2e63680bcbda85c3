// A frame is one byte of type and flags, a head of CBOR fields, and perhaps a payload.

import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { decode, encode } from 'cborg';
import { MAX_CHUNK_BYTES } from '../message.js';
import { DICTIONARY } from './dictionary.js';
import { Layouts } from './layouts.js';
import { ADDED_KINDS, type Body, type Kind, type NodeMessage, SCHEMAS } from './messages.js';

/** Before and after it is inflated. */
const MAX_HEAD_BYTES = 2 * 1024 * 1024;
export const MAX_FRAME_BYTES = 5 + MAX_HEAD_BYTES + MAX_CHUNK_BYTES;

const DEFLATED = 0x80;
const HAS_PAYLOAD = 0x40;
const TYPE = 0x3f;
/** A shorter head seldom shrinks. */
const WORTH_DEFLATING = 96;

const LAYOUTS = new Layouts(SCHEMAS);

/** The frame in parts, so that a payload is never copied. Throws if the head is too long. */
export function encodeFrame<K extends Kind>(
  kind: K,
  body: Body<K>,
  mayDeflate = true,
  withAdditions = true,
): Uint8Array[] {
  let first = LAYOUTS.typeOf(kind);
  let head = encode(LAYOUTS.toList(kind, body, withAdditions));
  if (head.length > MAX_HEAD_BYTES) {
    throw new RangeError(
      `a ${kind} of ${head.length} bytes is over the limit of ${MAX_HEAD_BYTES}`,
    );
  }
  if (mayDeflate && head.length >= WORTH_DEFLATING) {
    const deflated = deflateRawSync(head, { dictionary: DICTIONARY, chunkSize: 1024, memLevel: 5 });
    if (deflated.length < head.length) [head, first] = [deflated, first | DEFLATED];
  }
  if (body.payload === undefined) return [Buffer.concat([Uint8Array.of(first), head])];
  const prefix = Buffer.of(first | HAS_PAYLOAD, 0, 0, 0, 0);
  prefix.writeUInt32BE(head.length, 1);
  return [Buffer.concat([prefix, head]), body.payload];
}

/** Throws for anything malformed. Undefined is a type of message from a later release. */
export function decodeFrame(frame: Buffer, withAdditions = true): NodeMessage | undefined {
  const first = frame.readUInt8(0);
  const kind = LAYOUTS.kindOf(first & TYPE);
  if (kind === undefined || (!withAdditions && ADDED_KINDS.has(kind))) return undefined;

  const { head, payload } = split(frame, (first & HAS_PAYLOAD) !== 0);
  const values: unknown = decode(first & DEFLATED ? inflate(head) : head);
  if (!Array.isArray(values)) throw new TypeError(`a ${kind} must be a list of fields`);
  const { data, error } = SCHEMAS[kind].safeParse(LAYOUTS.fromList(kind, values, withAdditions));
  const [issue] = error?.issues ?? [];
  if (issue) throw new TypeError(`${[kind, ...issue.path].join('.')} is wrong (${issue.message})`);
  return { kind, body: payload ? { ...data, payload } : data } as NodeMessage;
}

function split(frame: Buffer, hasPayload: boolean): { head: Buffer; payload?: Buffer } {
  const [start, end] = hasPayload ? [5, 5 + frame.readUInt32BE(1)] : [1, frame.length];
  if (end > frame.length) throw new RangeError('the frame ends within its head');
  if (end - start > MAX_HEAD_BYTES || frame.length - end > MAX_CHUNK_BYTES) {
    throw new RangeError(`a frame of ${frame.length} bytes is too long`);
  }
  const head = frame.subarray(start, end);
  return hasPayload ? { head, payload: frame.subarray(end) } : { head };
}

function inflate(head: Buffer): Buffer {
  return inflateRawSync(head, {
    dictionary: DICTIONARY,
    chunkSize: 2048,
    maxOutputLength: MAX_HEAD_BYTES,
  });
}
