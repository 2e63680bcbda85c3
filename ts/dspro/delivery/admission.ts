import type { NodeContext } from '../context/node-context.js';
import {
  type Chunk,
  type Message,
  type Piece,
  type Publication,
  publisherOf,
  Standing,
} from '../message.js';
import { knownText } from '../metadata.js';
import { qualifies } from '../qualifiers.js';
import { isAddressedTo } from '../rank/address.js';
import type { Holder } from '../store/inventory.js';
import type { Gone } from '../store/message-reader.js';
import type { Added } from '../store/message-writer.js';
import { subjectOfPublication } from '../store/rows.js';
import type { Store } from '../store/store.js';
import type { Receipts } from './receipts.js';

export interface AdmissionParts {
  /** This node's own. */
  readonly context: NodeContext;
  readonly store: Store;
  readonly receipts: Receipts;
  /** Inside the write: another message has superseded one that this node published. */
  readonly onOwnSuperseded: (own: Message, by: Message) => void;
  /** After the commit: its publisher has cancelled a message that the application was told of. */
  readonly onWithdrawn: (message: Pick<Message, 'id' | 'object'>) => void;
}

/**
 * Decides which of other nodes' messages are stored, and which the application is told of, whether
 * they come from a neighbour or the backbone. Use it inside `Store.write` only.
 */
export class Admission {
  readonly #parts: AdmissionParts;

  constructor(parts: AdmissionParts) {
    this.#parts = parts;
  }

  /** Undefined for a message that is of no use. What has been here comes back only if it is asked for. */
  admit(
    publication: Publication,
    contents: readonly (Chunk | Piece)[],
    supplier: Holder | string,
    isAskedFor: boolean,
  ): Added | undefined {
    const { store, context, receipts } = this.#parts;
    const { id, epoch } = publication;
    const gone = store.messages.gone(id, epoch);
    const isOwn = publisherOf(id) === context.nodeId && epoch === store.origin.epoch;
    const isRepeat =
      gone && (((gone.isDelivered || isOwn) && !isAskedFor) || store.messages.byId(id));
    // The supplier may be behind.
    if (gone && typeof supplier !== 'string')
      receipts.addRecipient(subjectOfPublication(publication), supplier, id);
    if (isRepeat || (isOwn && !gone)) return undefined;

    const custody = {
      supplier: typeof supplier === 'string' ? supplier : supplier.id,
      isDelivered: gone?.isDelivered ?? false,
    };
    const added = store.writer.add(publication, contents, custody);
    if (added) this.#followUp(added);
    return added;
  }

  /** Whether the application is to be told of a message, which its sender may have said is a match. */
  isForUs(message: Message, isMatch: boolean, added: Added | undefined): boolean {
    const { store, context } = this.#parts;
    const { nodeId, parts } = context;
    const { metadata, standing, isDelivered, isCancellation, object } = message;
    if (isDelivered || isCancellation || standing !== Standing.Live || metadata.source === nodeId)
      return false;
    if (added && object !== undefined && message.isUpdate) {
      const earlier = added.superseded ?? store.messages.lastGoneVersion(object);
      if (earlier?.isDelivered) return true;
    }
    if (isAddressedTo(metadata, nodeId, parts.info))
      return isMatch || qualifies(metadata, parts.preferences.qualifiers);
    return isMatch && knownText(metadata.targetId) === undefined;
  }

  #followUp({ message, superseded }: Added): void {
    const { store, context, receipts, onOwnSuperseded, onWithdrawn } = this.#parts;
    const { id, isCancellation, standing, object } = message;
    if (isCancellation && standing === Standing.Live && publisherOf(id) !== context.nodeId) {
      const cancelled = superseded ?? this.#goneVersionOf(message);
      const wasLive = superseded === undefined || superseded.standing === Standing.Live;
      if (cancelled?.isDelivered && wasLive) store.afterCommit(() => onWithdrawn(cancelled));
    }
    if (!superseded || object === undefined) return;
    if (superseded.supplier === null) onOwnSuperseded(superseded, message);
    // Its publisher knows who else has the earlier version.
    else receipts.addRecipient(object, { id: publisherOf(superseded.id) });
  }

  /** What a cancellation withdraws, if that has been here and is no longer. */
  #goneVersionOf({ refersTo, epoch, object, version }: Message): Gone | undefined {
    const { messages } = this.#parts.store;
    if (object === refersTo) return messages.gone(object, epoch);
    const last =
      messages.about(object as string).length === 1
        ? messages.lastGoneVersion(object as string)
        : undefined;
    return last && last.version <= version ? last : undefined;
  }
}
