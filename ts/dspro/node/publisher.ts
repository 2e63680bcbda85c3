import { quote } from '../../config/index.js';
import { failure } from '../../mocket/errors.js';
import type { Config } from '../config/types.js';
import { NodeContext } from '../context/node-context.js';
import { mistakesIn } from '../delivery/metadata-check.js';
import type { Receipts } from '../delivery/receipts.js';
import type { Versions } from '../delivery/versions.js';
import { type Chunk, chunkNumber, type Message, Standing, subjectOf, toJson } from '../message.js';
import { asMetadata, knownNumber, knownText, type Metadata, withUsualNames } from '../metadata.js';
import type { Peers } from '../network/peers.js';
import { isAddressedTo, targetOf } from '../rank/address.js';
import { extentOf } from '../rank/extent.js';
import { rank } from '../rank/rank.js';
import type { Clock } from '../runtime/clock.js';
import type { Warn } from '../runtime/warnings.js';
import type { Store } from '../store/store.js';
import { validate } from '../validate.js';
import {
  annotationSchema,
  CHUNKED_SUFFIX,
  checkPayload,
  chunkedSchema,
  type MessageHeader,
  messageSchema,
  type NewAnnotation,
  type NewChunkedMessage,
  type NewMessage,
} from './arguments.js';
import { type Emit, infoOf } from './events.js';
import type { Fetcher } from './fetcher.js';

/** What a message holds beside its header. */
interface Content {
  readonly chunks: readonly Chunk[];
  readonly chunkTotal: number;
  /** Where the data takes its id. */
  readonly dataGroup?: string;
  readonly referredId?: string;
}

interface Parts {
  readonly nodeId: string;
  readonly config: Config;
  readonly store: Store;
  readonly peers: Peers;
  readonly versions: Versions;
  readonly receipts: Receipts;
  readonly fetcher: Fetcher;
  readonly onStored: (message: Message) => void;
  readonly emit: Emit;
  readonly clock: Clock;
  readonly warn: Warn;
}

/** Stores what the application publishes, and sets it on its way. */
export class Publisher {
  readonly #parts: Parts;
  /** Stands for a node that has yet to be met. */
  #stranger: NodeContext | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  addWhole(message: NewMessage): Promise<string> {
    const { group } = validate(messageSchema, message, 'message');
    const data = checkPayload(message.data ?? '', 'message.data');
    if (data.length === 0) return this.#publish(message, { chunks: [], chunkTotal: 0 });
    return this.#publish(message, {
      chunks: [{ number: 1, data }],
      chunkTotal: 1,
      dataGroup: group,
    });
  }

  addChunked(message: NewChunkedMessage): Promise<string> {
    const { group, chunks: given, totalChunks } = validate(chunkedSchema, message, 'message');
    const chunkTotal = validate(chunkNumber, totalChunks ?? given.length, 'message.chunks.length');
    if (given.length > chunkTotal) {
      throw new RangeError(`message.totalChunks is ${chunkTotal}, but ${given.length} are given`);
    }
    const chunks = message.chunks.flatMap((data, i) =>
      data === null ? [] : { number: i + 1, data: checkPayload(data, `message.chunks.${i}`) },
    );
    return this.#publish(message, { chunks, chunkTotal, dataGroup: group + CHUNKED_SUFFIX });
  }

  annotate(annotation: NewAnnotation): Promise<string> {
    const { referredId } = validate(annotationSchema, annotation, 'annotation');
    return this.#publish(annotation, { chunks: [], chunkTotal: 0, referredId });
  }

  async addChunk(message: Message, chunk: Chunk): Promise<void> {
    const { store, nodeId, fetcher } = this.#parts;
    const { id, key, chunkTotal, metadata } = message;
    if (metadata.source !== nodeId) throw new RangeError(`id: ${id} is another node's message`);
    if (chunk.number > chunkTotal) {
      throw new RangeError(
        `number: ${id} has ${chunkTotal} chunks, and so no chunk ${chunk.number}`,
      );
    }
    await store.write(() => {
      if (!store.messages.byKey(key)) throw failure('notFound', `${id} is no longer here`);
      if (store.chunks.numbers(key).includes(chunk.number)) {
        throw new RangeError(`number: ${id} has its chunk ${chunk.number} already`);
      }
      store.writer.addData(key, chunk);
    });
    if (!store.isClosed) fetcher.gained(message, chunk.number);
  }

  /** Why a message with this metadata may never be sent. */
  check(given: Metadata): string[] {
    const { config, store, peers, clock } = this.#parts;
    const metadata = withUsualNames(given);
    const now = clock.now();
    const findStored = (): Message | undefined =>
      store.messages.byId(knownText(metadata.messageId) ?? '');
    const mistakes = mistakesIn(metadata, now);
    // A stored message may have an `expiry` that its metadata does not show.
    if ((endOfLife(metadata) ?? Number.POSITIVE_INFINITY) <= now && !findStored()) {
      mistakes.push('it has expired already: sourceTimestamp plus expirationTime is in the past');
    }
    if (targetOf(metadata) !== undefined) {
      return config.matchmaking.enabled
        ? mistakes
        : [...mistakes, 'it is addressed, but this node has pre-staging off'];
    }
    if (mistakes.length > 0 || extentOf(metadata) || !config.matchmaking.enabled) return mistakes;
    this.#stranger ??= new NodeContext('a node with default settings');
    if (findStored()?.isUpdate) return [];
    const fresh = { sourceTimestamp: now, ...metadata };
    const matches = (context: NodeContext): boolean =>
      rank(fresh, context, { config, now }).reason !== 'below-threshold';
    if (matches(this.#stranger) || [...peers].some(({ context }) => matches(context))) return [];
    return [
      'it has no place and no addressee, and ranks below the threshold of every node that is known',
    ];
  }

  async #publish(header: MessageHeader, content: Content): Promise<string> {
    const { store, versions, clock, emit, warn, onStored } = this.#parts;
    const { chunks, chunkTotal, dataGroup, referredId = null } = content;
    const now = clock.now();
    const metadata = complete(header, now);
    const json = toJson(metadata);
    const expiresAt = header.expiry ? now + header.expiry : endOfLife(metadata);
    const version = metadata.sourceTimestamp as number;

    const message = await store.write(() => {
      const draft = { json, chunkTotal, expiresAt, createdAt: now, version };
      const added = versions.publish(draft, { group: header.group, dataGroup, referredId }, chunks);
      this.#address(added);
      return added;
    });
    if (store.isClosed) return message.id;
    onStored(message);
    emit('metadata', { ...infoOf(message), queryId: 'loopback' });
    const problems = this.check(message.metadata);
    if (message.standing !== Standing.Live)
      problems.push('its sourceTimestamp is before that of the version that it would replace');
    for (const problem of problems)
      warn(`a message in the group ${quote(header.group)} may never be sent: ${problem}`);
    return message.id;
  }

  /** A team or a user's name may stand for several nodes, and each that is known is owed the message. */
  #address(message: Message): void {
    const { store, peers, receipts } = this.#parts;
    const target = targetOf(message.metadata);
    if (target === undefined) return;
    if (store.chunks.isWhole(message)) receipts.recordOwn(message);
    for (const { id, context } of peers) {
      const isAddressee = id !== target && isAddressedTo(message.metadata, id, context.parts.info);
      if (isAddressee) receipts.addRecipient(subjectOf(message), { id });
    }
  }
}

/** Fills in what the call says and the metadata does not. */
function complete(header: MessageHeader, now: number): Metadata {
  const { objectId, instanceId, mimeType, expiry } = header;
  const metadata: Record<string, unknown> = {
    ...withUsualNames(asMetadata(header.metadata, 'message.metadata')),
  };
  metadata.sourceTimestamp = Math.min(knownNumber(metadata.sourceTimestamp) || now, now);
  if (objectId) metadata.referredDataObjectId = objectId;
  if (instanceId) metadata.referredDataInstanceId = instanceId;
  if (mimeType && !knownText(metadata.dataFormat)) metadata.dataFormat = mimeType;
  if (expiry && lifetimeOf(metadata) === undefined) metadata.expirationTime = expiry;
  return metadata;
}

/** 0 and 1 stand for none, and so does a span that no clock will see the end of. */
function lifetimeOf(metadata: Metadata): number | undefined {
  return knownNumber(metadata.expirationTime, 2, 2 ** 48);
}

function endOfLife(metadata: Metadata): number | null {
  const lifetime = lifetimeOf(metadata);
  return lifetime === undefined ? null : Number(metadata.sourceTimestamp) + lifetime;
}
