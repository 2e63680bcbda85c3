import { failure } from '../../mocket/errors.js';
import {
  type Chunk,
  groupOf,
  type Message,
  messageId,
  type Publication,
  publisherOf,
  Standing,
  toJson,
} from '../message.js';
import { knownNumber } from '../metadata.js';
import type { Clock } from '../runtime/clock.js';
import type { Warn } from '../runtime/warnings.js';
import type { Loss } from '../store/capacity.js';
import { subjectOfPublication } from '../store/rows.js';
import type { Store } from '../store/store.js';

/** The cancellation of an object is kept this long, since earlier versions may outlive the one that it names. */
const CANCELLATION_LIFE = 30 * 24 * 60 * 60 * 1000;

type Draft = Pick<Publication, 'json' | 'chunkTotal' | 'expiresAt' | 'createdAt' | 'version'>;

/** Where a message and its data take their ids, and what it annotates. */
interface Naming {
  readonly group: string;
  readonly dataGroup: string | undefined;
  readonly referredId: string | null;
}

type Cancelled = Pick<Message, 'id' | 'epoch' | 'object' | 'version' | 'importance' | 'expiresAt'>;

interface Parts {
  readonly nodeId: string;
  readonly store: Store;
  /** After the commit, for the messages that the application has not asked for. */
  readonly onStored: (message: Message) => void;
  readonly clock: Clock;
  readonly warn: Warn;
}

/** Makes this node's own messages and cancellations, each later than all that it knows of. Use it inside `Store.write` only. */
export class Versions {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  publish(
    draft: Draft,
    { group, dataGroup, referredId }: Naming,
    chunks: readonly Chunk[],
  ): Message {
    const { epoch } = this.#parts.store.origin;
    const refersTo = dataGroup === undefined ? referredId : this.#nextId(dataGroup);
    const id = this.#nextId(group);
    const { json, chunkTotal, expiresAt, createdAt, version } = draft;
    const publication = {
      id,
      epoch,
      json,
      refersTo,
      chunkTotal,
      pedigree: [],
      expiresAt,
      createdAt,
      version,
      isCancellation: false,
    };
    // Spares the many messages that name no object a reading of their JSON.
    if (json.includes('"referredDataObjectId"')) publication.version = this.#versionOf(publication);
    return this.#add(publication, chunks);
  }

  /** Returns whether it was live. Only its publisher's word goes to other nodes. */
  cancel({ key }: Message): boolean {
    const { store, nodeId } = this.#parts;
    const message = store.messages.byKey(key);
    if (message?.standing !== Standing.Live) return false;
    if (publisherOf(message.id) === nodeId) this.#withdraw(message);
    else store.writer.cancel(key);
    return true;
  }

  /** For a message of this node's that is no longer here. Returns whether others may still have it live. */
  cancelEvicted(id: string): boolean {
    const { store, nodeId } = this.#parts;
    const { epoch } = store.origin;
    const gone = publisherOf(id) === nodeId ? store.messages.gone(id, epoch) : undefined;
    const subject = gone?.object ?? id;
    if (!gone || !store.recipients.hasAny(subject) || store.messages.lastWordOn(subject))
      return false;
    if (gone.object !== undefined && store.messages.lastGoneVersion(subject)?.id !== id)
      return false;
    this.#withdraw({ ...gone, epoch, importance: 0, expiresAt: null });
    return true;
  }

  /** Those who never got a version that has expired must not keep the one before it. */
  onExpired({ message, owedTo }: Loss): void {
    const { object, supplier, isCancellation } = message;
    if (object === undefined || supplier !== null || isCancellation || owedTo.length === 0) return;
    if (!this.#parts.store.messages.lastWordOn(object)) this.#withdraw(message);
  }

  /**
   * What this node made before it lost its store is earlier than all that it has made since, whatever
   * its clock said then. So its own word is given again, as the later one.
   */
  onOwnSuperseded(own: Message, by: Message): void {
    const { store, nodeId, onStored, warn } = this.#parts;
    if (by.createdAt >= own.createdAt) return;
    if (publisherOf(by.id) !== nodeId) {
      store.afterCommit(() =>
        warn(
          `${own.id} has given way to an earlier ${by.id}, which this node did not have and whose clock was ahead; publish it again`,
        ),
      );
    } else if (own.standing === Standing.Live) {
      const { key, id, json, chunkTotal, expiresAt, createdAt, dataId, refersTo } = own;
      const chunks = store.chunks
        .numbers(key)
        .map((number) => ({ number, data: store.chunks.read(key, number) as Buffer }));
      const naming = {
        group: groupOf(id),
        dataGroup: dataId && groupOf(dataId),
        referredId: refersTo,
      };
      const again = this.publish(
        { json, chunkTotal, expiresAt, createdAt, version: by.version + 1 },
        naming,
        chunks,
      );
      store.afterCommit(() => onStored(again));
    } else if (!by.isCancellation) {
      this.#withdraw(by);
    }
  }

  /** An application may date its own versions, and so publish one that it knows to be stale. */
  #versionOf(publication: Publication): number {
    const { messages } = this.#parts.store;
    const { version, createdAt } = publication;
    const subject = subjectOfPublication(publication);
    const last = messages.lastWordOn(subject) ?? messages.lastGoneVersion(subject);
    if (!last) return version;
    const stated =
      'metadata' in last && last.supplier === null
        ? knownNumber(last.metadata.sourceTimestamp)
        : undefined;
    const isStale = stated !== undefined && version < stated && stated <= createdAt;
    return isStale ? version : Math.max(version, last.version + 1);
  }

  #withdraw({ id, epoch, object, version, importance, expiresAt }: Cancelled): void {
    const { store, clock, onStored } = this.#parts;
    const now = clock.now();
    const cancellation = this.#add(
      {
        id: this.#nextId(groupOf(id)),
        epoch,
        json: toJson({ importance: importance / 2, sourceTimestamp: version, object }),
        refersTo: id,
        chunkTotal: 0,
        pedigree: [],
        expiresAt: (object === undefined ? expiresAt : null) ?? now + CANCELLATION_LIFE,
        createdAt: now,
        version,
        isCancellation: true,
      },
      [],
    );
    store.afterCommit(() => onStored(cancellation));
  }

  #add(publication: Publication, chunks: readonly Chunk[]): Message {
    const { store, nodeId } = this.#parts;
    const added = store.writer.add(publication, chunks, { supplier: null, isDelivered: true });
    if (!added)
      throw failure('store', `${publication.id} is taken: another node has used this node's id`);
    const { message, superseded } = added;
    const earlier = superseded && publisherOf(superseded.id);
    // Its publisher knows who else has the earlier version.
    if (earlier && earlier !== nodeId && message.standing === Standing.Live) {
      store.recipients.add(message.object as string, earlier, message);
    }
    return message;
  }

  #nextId(group: string): string {
    const { store, nodeId } = this.#parts;
    return messageId(group, nodeId, store.nextSequence(group));
  }
}
