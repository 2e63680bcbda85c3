import { failure } from '../../mocket/errors.js';
import { type Chunk, chunkNumber, type Message, messageId, toJson } from '../message.js';
import { asMetadata, knownNumber, knownText, type Metadata, withUsualNames } from '../metadata.js';
import type { Scheduler } from '../schedule/scheduler.js';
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
import type { Core } from './core.js';
import { infoOf } from './events.js';
import type { Fetcher } from './fetcher.js';

/** What a message holds beside its header. */
interface Content {
  readonly chunks: readonly Chunk[];
  readonly chunkTotal: number;
  /** Where the data takes its id. */
  readonly dataGroup?: string;
  readonly referredId?: string;
}

/** Stores what the application publishes, and sets it on its way. */
export class Publisher {
  readonly #core: Core;
  readonly #scheduler: Scheduler;
  readonly #fetcher: Fetcher;

  constructor(core: Core, scheduler: Scheduler, fetcher: Fetcher) {
    this.#core = core;
    this.#scheduler = scheduler;
    this.#fetcher = fetcher;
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
    const { store, nodeId } = this.#core;
    const { id, key, chunkTotal, metadata } = message;
    if (metadata.source !== nodeId) throw new RangeError(`id: ${id} is another node's message`);
    if (chunk.number > chunkTotal) {
      throw new RangeError(
        `number: ${id} has ${chunkTotal} chunks, and so no chunk ${chunk.number}`,
      );
    }
    await store.write(() => {
      if (!store.catalogue.byKey(key)) throw failure('notFound', `${id} is no longer here`);
      if (!store.shelf.addChunk(key, chunk)) {
        throw new RangeError(`number: ${id} has its chunk ${chunk.number} already`);
      }
    });
    if (!this.#core.isClosed) this.#fetcher.gained(message, chunk.number);
  }

  async #publish(header: MessageHeader, content: Content): Promise<string> {
    const { store, nodeId, clock } = this.#core;
    const { chunks, chunkTotal, dataGroup, referredId = null } = content;
    const now = clock.now();
    const metadata = complete(header, now);
    const json = toJson(metadata);
    const expiresAt = header.expiry ? now + header.expiry : endOfLife(metadata);
    const nextId = (group: string): string =>
      messageId(group, nodeId, store.shelf.nextSequence(group));

    const message = await store.write(() => {
      const refersTo = dataGroup === undefined ? referredId : nextId(dataGroup);
      const id = nextId(header.group);
      const { epoch } = store.origin;
      const publication = { id, epoch, json, refersTo, chunkTotal, pedigree: [], expiresAt };
      const added = store.shelf.add(publication, chunks, { supplier: null, isDelivered: true });
      if (!added) throw failure('store', `${id} is taken: another node has used this node's id`);
      return added;
    });
    if (!this.#core.isClosed) {
      this.#scheduler.offer(message);
      this.#core.emit('metadata', { ...infoOf(message), queryId: 'loopback' });
    }
    return message.id;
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
