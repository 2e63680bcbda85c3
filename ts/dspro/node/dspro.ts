import { EventEmitter } from 'node:events';
import { checkData } from '../../mocket/checks.js';
import { failure } from '../../mocket/errors.js';
import type { Endpoint, Qualities } from '../adaptors/adaptor.js';
import { defineConfig } from '../config/schema.js';
import type { Config, ConfigInput } from '../config/types.js';
import type { NodeContext } from '../context/node-context.js';
import { nodeClosed } from '../errors.js';
import { chunkNumber, instanceIdOf, type Message, Standing } from '../message.js';
import { asMetadata, attributeOf } from '../metadata.js';
import { MAX_QUERY_BYTES } from '../protocol/messages.js';
import { listOf, text, validate } from '../validate.js';
import {
  type Conditions,
  checkConditions,
  checkId,
  checkPayload,
  checkText,
  checkWait,
  type Data,
  type LookupOptions,
  lookupSchema,
  messageSchema,
  type NewAnnotation,
  type NewChunkedMessage,
  type NewDissemination,
  type NewMessage,
  pageSchema,
  pageSize,
  peerSchema,
  type Search,
  searchSchema,
  type WaitOptions,
} from './arguments.js';
import { type Assembly, assemble } from './assembly.js';
import { type DSProEvents, infoOf, type MessageInfo } from './events.js';
import { type Fragmenter, type HeldChunks, Plugins, type Reassembler } from './plugins.js';
import { findMessages } from './searches.js';
import type { StartOptions } from './start-options.js';
import type { MessageExplanation, MessagePage, NodeStatus, QueueEntry } from './status.js';

const DEFAULT_CHUNK_COUNT = 4;

/** A running node. Wherever it takes a message's id, the id of that message's data does too. */
export class DSPro extends EventEmitter<DSProEvents> {
  #assembly!: Assembly;
  #closing: Promise<void> | undefined;
  readonly #fragmenters = new Plugins<Fragmenter>();
  readonly #reassemblers = new Plugins<Reassembler>();

  private constructor() {
    super();
  }

  /** Resolves once the store is open and the adaptors listen. Peers are dialled from then on. */
  static async start(config: ConfigInput = {}, options: StartOptions = {}): Promise<DSPro> {
    const node = new DSPro();
    node.#assembly = await assemble(defineConfig(config), options, node);
    return node;
  }

  get nodeId(): string {
    return this.#assembly.nodeId;
  }

  get config(): Config {
    return this.#assembly.config;
  }

  /** This node's own. Changes reach its peers. */
  get context(): NodeContext {
    return this.#assembly.context;
  }

  /** Where each adaptor listens, by its name. */
  get addresses(): NodeStatus['addresses'] {
    return this.#assembly.transports.addresses;
  }

  /** Resolves with the metadata's id once the message is stored. */
  async addMessage(message: NewMessage): Promise<string> {
    return this.#open.publisher.addWhole(message);
  }

  /** Peers fetch one chunk, and the others on request. */
  async addChunkedMessage(message: NewChunkedMessage): Promise<string> {
    return this.#open.publisher.addChunked(message);
  }

  /** Splits the data if a fragmenter is registered for its type; otherwise as `addMessage`. */
  async chunkAndAddMessage(message: NewMessage, count = DEFAULT_CHUNK_COUNT): Promise<string> {
    validate(messageSchema, message, 'message');
    const { data = '', ...header } = message;
    const type = header.mimeType ?? attributeOf(Object(header.metadata), 'dataFormat');
    const split = this.#fragmenters.find(type);
    if (!split) return this.addMessage(message);
    const whole = Buffer.from(checkData('message.data', data));
    const chunks = await split(whole, validate(chunkNumber, count, 'count'));
    return this.addChunkedMessage({ ...header, chunks });
  }

  /** Supplies a chunk that `addChunkedMessage` left out. Numbers run from 1. */
  async addAdditionalChunk(id: string, data: Data, number: number): Promise<void> {
    const chunk = {
      number: validate(chunkNumber, number, 'number'),
      data: checkPayload(data, 'data'),
    };
    return this.#open.publisher.addChunk(this.#held(id), chunk);
  }

  /** Publishes metadata about another message. */
  async addAnnotation(annotation: NewAnnotation): Promise<string> {
    return this.#open.publisher.annotate(annotation);
  }

  /** The reasons, in words, why a message with this metadata might never be sent. Publishing warns of the same. */
  checkMetadata(metadata: object): string[] {
    return this.#open.publisher.check(asMetadata(metadata));
  }

  /** Sends to a group's subscribers over DisService, unranked. Resolves with its id once it is sent. */
  async disseminateMessage(message: NewDissemination): Promise<string> {
    return this.#open.disseminator.disseminate(message);
  }

  /** Brings `disseminated` events. A `*` at either end of the group stands for any text. */
  subscribe(group: string, qualities: Partial<Qualities> = {}): void {
    this.#open.disseminator.subscribe(group, qualities);
  }

  /** Returns whether there was such a subscription. */
  unsubscribe(group: string): boolean {
    return this.#open.disseminator.unsubscribe(group);
  }

  registerChunkFragmenter(mimeType: string, plugin: Fragmenter): void {
    this.#fragmenters.register(mimeType, plugin);
  }

  registerChunkReassembler(mimeType: string, plugin: Reassembler): void {
    this.#reassemblers.register(mimeType, plugin);
  }

  /**
   * The data, from the store or else the network; of chunked data, what the type's reassembler makes
   * of the chunks that are here, or else the first of them. It counts as feedback that it was useful.
   */
  async getData(id: string, options: WaitOptions | number = {}): Promise<Buffer> {
    const limits = checkWait(options);
    const { reader, store, report } = this.#open;
    const held = this.#withData(id);
    const isHere = held && store.chunks.numbers(held.key).length > 0;
    const message = isHere ? held : await reader.nextChunk(id, limits);
    const chunks = this.getChunks(message.id);
    reader.feedback(message, true).catch(report);
    const merge = message.chunkTotal > 1 && this.#reassemblers.find(message.metadata.dataFormat);
    return merge ? Buffer.from(await merge(chunks)) : (chunks.chunks[0]?.data as Buffer);
  }

  /** The chunks that are here now. It asks nobody, and is not feedback. */
  getChunks(id: string): HeldChunks {
    const { store } = this.#open;
    const { key, chunkTotal } = this.#held(id);
    const numbers = store.chunks.numbers(key);
    const chunks = numbers.map((number) => ({
      number,
      data: store.chunks.read(key, number) as Buffer,
    }));
    return { chunks, totalChunks: chunkTotal, hasMoreChunks: chunks.length < chunkTotal };
  }

  /** Resolves once there is one more chunk here, or at once if there are no more. */
  async requestMoreChunks(id: string, options: WaitOptions | number = {}): Promise<HeldChunks> {
    const limits = checkWait(options);
    const { reader, store } = this.#open;
    const held = this.#withData(id);
    const isWhole = held && store.chunks.numbers(held.key).length === held.chunkTotal;
    if (!isWhole) await reader.nextChunk(id, limits);
    return this.getChunks(id);
  }

  /** Feedback for learning. Resolves with whether it was the first on this message, and so counts. */
  async notUseful(id: string): Promise<boolean> {
    return this.#open.reader.feedback(this.#held(id), false);
  }

  /**
   * Stops matching a message here and, if this node published it, withdraws it from all that were
   * sent it. Requests are still served. Resolves with whether it was live.
   */
  async cancel(id: string): Promise<boolean> {
    const { store, versions } = this.#open;
    const message = store.messages.byId(checkId(id));
    return store.write(() => (message ? versions.cancel(message) : versions.cancelEvicted(id)));
  }

  /** Resolves with the number of messages that were live. */
  async cancelByObjectId(objectId: string, instanceId?: string): Promise<number> {
    return this.#cancelAll(this.#versionsOf(objectId, instanceId));
  }

  async cancelByObjectAndInstanceId(objectId: string, instanceId: string): Promise<number> {
    return this.cancelByObjectId(objectId, checkText(instanceId, 'instanceId'));
  }

  /** Undefined if the message is not here. */
  getMetadata(id: string): MessageInfo | undefined {
    const message = this.#open.store.messages.byId(checkId(id));
    return message && infoOf(message);
  }

  getDSProIds(objectId: string, instanceId?: string): string[] {
    return this.#versionsOf(objectId, instanceId).map(({ id }) => id);
  }

  /** Searches this node's store. The newest come first. */
  async getMatchingMetadata(
    conditions: Conditions = [],
    options: LookupOptions = {},
  ): Promise<MessageInfo[]> {
    const { store, work } = this.#open;
    const { from, to } = validate(lookupSchema, options, 'options');
    const all = [...checkConditions(conditions)];
    if (from) all.push({ attribute: 'sourceTimestamp', operator: '>=', value: from });
    if (to) all.push({ attribute: 'sourceTimestamp', operator: '<=', value: to });
    const isCurrent = ({ standing }: Message): boolean => standing !== Standing.Replaced;
    return (await work.run(findMessages(store.messages, all, isCurrent))).map(infoOf);
  }

  /** Searches the network, and returns the id that `searchResult` and `searchReply` events bear. */
  search(search: Search): string {
    const { group, limit, type, timeout } = validate(searchSchema, search, 'search');
    const { conditions, query } = search;
    if (conditions === undefined && query === undefined) {
      throw new TypeError('search needs conditions, or a query for applications');
    }
    return this.#open.searches.start({
      group: group ?? null,
      conditions: conditions === undefined ? null : checkConditions(conditions),
      limit,
      type: type ?? null,
      query: query === undefined ? null : copyOf(query, 'search.query'),
      lifetime: timeout,
    });
  }

  /** Answers a `search` event with messages from this node's store. */
  searchReply(queryId: string, ids: readonly string[]): void {
    const { searches } = this.#open;
    const messages = validate(listOf(text), ids, 'ids').map((id) => this.#held(id));
    searches.expectOpen(checkText(queryId, 'queryId'));
    for (const message of messages) searches.answer(queryId, message);
  }

  /** Answers a `search` event with up to 65,535 bytes, which nobody stores. */
  volatileSearchReply(queryId: string, data: Data): void {
    const { searches } = this.#open;
    searches.expectOpen(checkText(queryId, 'queryId'));
    searches.reply(queryId, copyOf(data, 'data'));
  }

  /** Dials a node now, and again whenever the link is lost. */
  addPeer(peer: Endpoint & { readonly adaptor?: string }): void {
    const { adaptor, ...endpoint } = validate(peerSchema, peer, 'peer');
    this.#open.transports.addPeer(endpoint, adaptor);
  }

  getNodeId(): string {
    return this.nodeId;
  }

  /** The session key. */
  getSessionId(): string | undefined {
    return this.config.sessionKey;
  }

  /** The ids of the nodes that this one has a link to. */
  getPeerList(): string[] {
    return Array.from(this.#assembly.neighbours, ({ id }) => id);
  }

  /** The context of any node that is known, near or far. Only this node's own may be changed. */
  getNodeContext(nodeId: string = this.nodeId): NodeContext | undefined {
    return nodeId === this.nodeId ? this.context : this.#assembly.peers.get(nodeId)?.context;
  }

  getStatus(): NodeStatus {
    return this.#open.inspector.status(this.addresses);
  }

  /** What waits for a peer, in the order that it will go. */
  getQueue(peerId: string, limit?: number): QueueEntry[] {
    return this.#open.inspector.queue(peerId, validate(pageSize, limit, 'limit'));
  }

  /** The state of each stored message for a peer, a page at a time. */
  async getMessageStates(
    peerId: string,
    options: { readonly limit?: number | undefined; readonly cursor?: number | undefined } = {},
  ): Promise<MessagePage> {
    const { work, inspector } = this.#open;
    const { limit, cursor } = validate(pageSchema, options, 'options');
    return work.run(inspector.messages(peerId, limit, cursor));
  }

  /** Why a message has or has not gone to a peer. */
  explain(id: string, peerId: string): MessageExplanation {
    return this.#open.inspector.explain(this.#held(id), peerId);
  }

  /** Ends the links and closes the store. What no peer has acknowledged yet stays in the store. */
  close(): Promise<void> {
    this.#closing ??= this.#assembly.close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #open(): Assembly {
    if (this.#assembly.store.isClosed) throw nodeClosed();
    return this.#assembly;
  }

  #held(id: string): Message {
    const message = this.#open.store.messages.byId(checkId(id));
    if (!message) throw failure('notFound', `${id} is not in this node's store`);
    return message;
  }

  /** Undefined if the message is not here, and an error if it is known to have no data. */
  #withData(id: string): Message | undefined {
    const message = this.#open.store.messages.byId(checkId(id));
    if (message && !message.dataId) throw failure('notFound', `${id} has no data`);
    return message;
  }

  #versionsOf(objectId: string, instanceId: string | undefined): Message[] {
    const all = this.#open.store.messages.byObjectId(checkText(objectId, 'objectId'));
    if (instanceId === undefined) return all;
    checkText(instanceId, 'instanceId');
    return all.filter(({ metadata }) => instanceIdOf(metadata) === instanceId);
  }

  #cancelAll(messages: readonly Message[]): Promise<number> {
    const { store, versions } = this.#open;
    return store.write(() => messages.filter((message) => versions.cancel(message)).length);
  }
}

function copyOf(data: unknown, name: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(checkPayload(data, name, MAX_QUERY_BYTES));
}
