// What the application passes to a node, and how it is checked.

import * as z from 'zod';
import { checkData, checkSignal, MAX_MILLISECONDS } from '../../mocket/checks.js';
import { type Comparison, comparisonsSchema } from '../comparison.js';
import { hostSchema } from '../config/schema.js';
import { chunkNumber, MAX_CHUNK_BYTES, MAX_CHUNKS, messageIdSchema } from '../message.js';
import { MAX_RESULTS, MAX_SEARCH_LIFETIME } from '../protocol/messages.js';
import { instant, integerFrom, objectOf, text, validate } from '../validate.js';

/** Bytes, or text to be sent as UTF-8. */
export type Data = Uint8Array | string;

export interface MessageHeader {
  /** The application's name for a kind of message. It may not hold `:`. */
  readonly group: string;
  /** Its name for a thing. A newer message about the same thing replaces the older. */
  readonly objectId?: string | undefined;
  /** Its name for this version of the thing. */
  readonly instanceId?: string | undefined;
  readonly metadata: object;
  /** Stands in for a `dataFormat` that the metadata lacks. */
  readonly mimeType?: string | undefined;
  /** Milliseconds until every node discards it. 0 is never. */
  readonly expiry?: number | undefined;
}

export interface NewMessage extends MessageHeader {
  readonly data?: Data | undefined;
}

export interface NewChunkedMessage extends MessageHeader {
  /** Each usable by itself. Null stands for one that `addAdditionalChunk` will supply. */
  readonly chunks: readonly (Data | null)[];
  /** By default, as many as `chunks` has. */
  readonly totalChunks?: number | undefined;
}

export interface NewDissemination extends Omit<MessageHeader, 'metadata'> {
  readonly data: Data;
}

export interface NewAnnotation extends MessageHeader {
  readonly referredId: string;
}

export interface WaitOptions {
  /** Milliseconds; 30,000 by default, and 0 is no limit. */
  readonly timeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** A list of comparisons that must all hold, or attributes with the values that they must equal. */
export type Conditions = readonly Comparison[] | Readonly<Record<string, string | number>>;

export interface Search {
  /** Every node answers these from its store. */
  readonly conditions?: Conditions | undefined;
  /** Only messages of this group. */
  readonly group?: string | undefined;
  /** The most answers from each node, the newest first. 100 by default. */
  readonly limit?: number | undefined;
  /** For the applications at other nodes, which get the `search` event. */
  readonly type?: string | undefined;
  readonly query?: Data | undefined;
  /** How long answers are taken; 30,000 ms by default. 0 is a day, or until the first answer. */
  readonly timeout?: number | undefined;
}

export interface LookupOptions {
  /** Bounds on `sourceTimestamp`. 0 is none. */
  readonly from?: number | undefined;
  readonly to?: number | undefined;
}

const DEFAULT_TIMEOUT = 30_000;

export const CHUNKED_SUFFIX = '.[od]';

const label = z.string('text of 1 to 255 characters').min(1).max(255);
const group = z
  .string(`1 to 255 characters without ":" that do not end in ${CHUNKED_SUFFIX}`)
  .regex(/^[^:]{1,255}(?<!\.\[od\])$/);

/** Validation freezes what it returns, so the caller's own objects are checked apart. */
const elsewhere = z
  .unknown()
  .transform(() => undefined)
  .optional();

const header = {
  group,
  objectId: label.optional(),
  instanceId: label.optional(),
  metadata: elsewhere,
  mimeType: label.optional(),
  expiry: integerFrom(0, 2 ** 48).optional(),
};

export const messageSchema = objectOf({ ...header, data: elsewhere });
export const annotationSchema = objectOf({ ...header, referredId: messageIdSchema });
export const chunkedSchema = objectOf({
  ...header,
  chunks: z.array(elsewhere, `a list of at most ${MAX_CHUNKS} chunks`).max(MAX_CHUNKS),
  totalChunks: chunkNumber.optional(),
});

export const searchSchema = objectOf({
  conditions: elsewhere,
  group: group.optional(),
  limit: integerFrom(1, MAX_RESULTS).default(100),
  type: label.optional(),
  query: elsewhere,
  timeout: integerFrom(0, MAX_SEARCH_LIFETIME).default(DEFAULT_TIMEOUT),
});

export const lookupSchema = objectOf({ from: instant.default(0), to: instant.default(0) });

export const pageSize = integerFrom(1, 10_000).default(1000);
export const pageSchema = objectOf({
  limit: pageSize,
  cursor: integerFrom(1, Number.MAX_SAFE_INTEGER).optional(),
});
export const peerSchema = objectOf({
  host: hostSchema,
  port: integerFrom(1, 65_535),
  targetName: text.optional(),
  adaptor: text.optional(),
});

const waitSchema = objectOf({
  timeout: integerFrom(0, MAX_MILLISECONDS).default(DEFAULT_TIMEOUT),
  signal: elsewhere,
});

export function checkId(id: unknown, name = 'id'): string {
  return validate(messageIdSchema, id, name);
}

export function checkText(value: unknown, name: string): string {
  return validate(text, value, name);
}

export function checkPayload(data: unknown, name: string, longest = MAX_CHUNK_BYTES): Uint8Array {
  const bytes = checkData(name, data);
  if (bytes.length <= longest) return bytes;
  throw new RangeError(`${name} is ${bytes.length} bytes; the limit is ${longest}`);
}

export function checkWait(options: WaitOptions | number): WaitOptions & { timeout: number } {
  const given = typeof options === 'number' ? { timeout: options } : options;
  const { timeout } = validate(waitSchema, given, 'options');
  return { timeout, signal: checkSignal((given as WaitOptions).signal) };
}

export function checkConditions(conditions: unknown): readonly Comparison[] {
  const isTable = typeof conditions === 'object' && conditions && !Array.isArray(conditions);
  const list = isTable
    ? Object.entries(conditions).map(([attribute, value]) => ({ attribute, operator: '=', value }))
    : conditions;
  return validate(comparisonsSchema, list, 'conditions');
}
