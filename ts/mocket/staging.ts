// Sends are written here and cross into the engine together, so the boundary is paid for per
// batch. One buffer serves the whole thread, for one connection at a time.
//
// A record, little-endian: length u32, ticket u32, tag u16, old tag u16, priority u8, flags u8,
// three f64 times if HAS_TIMES, then the payload unless PAYLOAD_APART. Plain sends in a row with
// the same params share a record, whose payload IS_LIST.

import { performance } from 'node:perf_hooks';
import { appendMessage, MAX_LENGTH_PREFIX } from './message-list.js';
import { type CheckedParams, RELIABLE } from './params.js';

/** Flags, above the flow in the low two bits. */
export const REPLACES = 0x04;
export const REPORTS_OUTCOME = 0x08;
export const HAS_TIMES = 0x10;
export const PAYLOAD_APART = 0x20;
export const IS_LIST = 0x40;

const CAPACITY = 64 * 1024;
const HEADER_LENGTH = 14;
const TIMES_LENGTH = 24;
const MAX_OVERHEAD = HEADER_LENGTH + TIMES_LENGTH + MAX_LENGTH_PREFIX;
const NOTHING = new Uint8Array(0);
/** A larger payload is cheaper to hand over at once than to copy twice. */
const MAX_STAGED_PAYLOAD = 8 * 1024;
/** A loop of awaited sends is all one turn, however long it works between them. */
const MAX_STAGED_MILLISECONDS = 1;
/** After this many sends in quick succession, the clock is read only once for so many. */
const BURST = 16;

export interface BatchSink {
  /** `promised` counts the reliable sends among the records that have already resolved. */
  submit(
    records: Uint8Array,
    length: number,
    apart: Uint8Array | undefined,
    inline: boolean,
    promised: number,
  ): void;
}

const records = new Uint8Array(CAPACITY);
const view = new DataView(records.buffer);
let length = 0;
/** The last record, if it is a list: where it begins, and what its messages share. */
let list: { at: number; flow: number; params: CheckedParams } | undefined;
let count = 0;
let promised = 0;
let crossedAt = 0;
let sink: BatchSink | undefined;
let turnHasSent = false;

/**
 * Adds a send. It crosses at once if it is the first of this turn of the event loop, if it is
 * large, if the engine must answer its ticket or time it from now, or if sends are coming slowly.
 */
export function stage(
  to: BatchSink,
  flags: number,
  payload: Uint8Array,
  params: CheckedParams,
  oldTag: number,
  ticket: number,
): void {
  const isApart = payload.length > MAX_STAGED_PAYLOAD;
  const hasTimes = params.enqueueTimeout + params.retryTimeout + params.ttl > 0;
  const needed = MAX_OVERHEAD + (isApart ? 0 : payload.length);
  if (to !== sink || length + needed > CAPACITY) flushStaged();
  sink = to;

  if (isApart || hasTimes || ticket !== 0 || flags & REPLACES) {
    const layout = (hasTimes ? HAS_TIMES : 0) | (isApart ? PAYLOAD_APART : 0);
    writeRecord(flags | layout, payload, params, oldTag, ticket);
  } else {
    addToList(flags, payload, params);
  }
  count++;
  if (ticket === 0 && flags & RELIABLE) promised++;

  const isFirst = !turnHasSent;
  if (isFirst) {
    turnHasSent = true;
    process.nextTick(endTurn);
  }
  if (isFirst || isApart || ticket !== 0 || params.ttl > 0 || isOverdue()) {
    submit(isApart ? payload : undefined, isFirst);
  }
}

/** The short way for a send with no ticket that is just like the last. Returns whether it is so. */
export function stageAnother(
  to: BatchSink,
  flags: number,
  payload: Uint8Array,
  params: CheckedParams,
): boolean {
  if (list?.params !== params || list.flow !== flags || to !== sink) return false;
  const size = payload.length;
  if (size > MAX_STAGED_PAYLOAD || length + MAX_OVERHEAD + size > CAPACITY) return false;
  length = appendMessage(records, length, payload);
  count++;
  if (flags & RELIABLE) promised++;
  if (isOverdue()) flushStaged();
  return true;
}

/** Hands over whatever is staged, so that the engine's next call comes after it. */
export function flushStaged(): void {
  submit(undefined, false);
}

function writeRecord(
  flags: number,
  payload: Uint8Array,
  params: CheckedParams,
  oldTag: number,
  ticket: number,
): void {
  endList();
  view.setUint32(length, payload.length, true);
  view.setUint32(length + 4, ticket, true);
  view.setUint16(length + 8, params.tag, true);
  view.setUint16(length + 10, oldTag, true);
  records[length + 12] = params.priority;
  records[length + 13] = flags;
  length += HEADER_LENGTH;
  if (flags & HAS_TIMES) {
    view.setFloat64(length, params.enqueueTimeout, true);
    view.setFloat64(length + 8, params.retryTimeout, true);
    view.setFloat64(length + 16, params.ttl, true);
    length += TIMES_LENGTH;
  }
  if (!(flags & PAYLOAD_APART)) {
    records.set(payload, length);
    length += payload.length;
  }
}

function addToList(flow: number, payload: Uint8Array, params: CheckedParams): void {
  const { tag, priority } = params;
  if (list?.flow !== flow || list.params.tag !== tag || list.params.priority !== priority) {
    writeRecord(flow | IS_LIST, NOTHING, params, 0, 0);
    list = { at: length - HEADER_LENGTH, flow, params };
  }
  length = appendMessage(records, length, payload);
}

function endList(): void {
  if (list) view.setUint32(list.at, length - list.at - HEADER_LENGTH, true);
  list = undefined;
}

function isOverdue(): boolean {
  if (count > BURST && count % BURST !== 0) return false;
  return performance.now() - crossedAt > MAX_STAGED_MILLISECONDS;
}

function endTurn(): void {
  turnHasSent = false;
  submit(undefined, true);
}

function submit(apart: Uint8Array | undefined, inline: boolean): void {
  if (sink === undefined) return;
  endList();
  try {
    sink.submit(records, length, apart, inline, promised);
  } finally {
    sink = undefined;
    length = count = promised = 0;
    crossedAt = performance.now();
  }
}
