import { EventEmitter } from 'node:events';
import type { FrameOptions } from '../adaptors/adaptor.js';
import type { NodeContext } from '../context/node-context.js';
import { type Message, publisherOf, Standing, subjectOf } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Peers } from '../network/peers.js';
import { type Body, MAX_ENTRIES } from '../protocol/messages.js';
import { GROUP_TARGET, isAddressedTo, targetOf } from '../rank/address.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Report } from '../runtime/warnings.js';
import type { Steps, Work } from '../runtime/work.js';
import { type Copy, type Holder, Holding } from '../store/inventory.js';
import type { Store } from '../store/store.js';

/** For each link, in each direction. One that is forgotten is asked again on the next link. */
const MAX_OPEN_INQUIRIES = 16_384;
const MAX_NAMES_WATCHED = 64;
const MAX_UNSTORED = 16_384;
/** A new link may bring many, which must not hold up what is important. */
const BOOKKEEPING: FrameOptions = { priority: 160, isOrdered: false };

/** A node's id, or null for whoever a message is addressed to. */
export type Name = string | null;

/** Those whose receipts an item asks for, beside its receiver's own. */
export function namesAskedBy(message: Message, owedTo: readonly string[] = []): Name[] {
  return targetOf(message.metadata) === undefined ? [...owedTo] : [...owedTo, null];
}

type Receipt = Body<'receipt'>['entries'][number];

interface Exchange {
  /** By message key: the names that we have asked about, and those that the neighbour has. */
  readonly asked: Recent<number, Set<Name>>;
  readonly watched: Recent<number, Set<Name>>;
  readonly inquiries: Body<'inquiry'>['entries'];
  readonly receipts: Receipt[];
  /** Its frames that wait for the store. */
  unstored: number;
}

interface ReceiptEvents {
  /** A node is known to have a message, or now its data too. */
  copy: [message: Message, copy: Copy];
  /** A node is owed a message that it was not. */
  owed: [message: Message];
}

interface Parts {
  /** This node's own. */
  readonly context: NodeContext;
  readonly store: Store;
  readonly peers: Peers;
  readonly clock: Clock;
  readonly work: Work;
  readonly report: Report;
}

/** Records who has each message, and passes that on to the neighbours that are waiting to hear it. */
export class Receipts extends EventEmitter<ReceiptEvents> {
  readonly #parts: Parts;
  readonly #exchanges = new Map<Neighbour, Exchange>();
  readonly #due = new Set<Neighbour>();
  /** The neighbours that watch each message. */
  readonly #watchers = new Recent<number, Set<Neighbour>>(16 * MAX_OPEN_INQUIRIES);
  readonly #flusher: Alarm;

  constructor(parts: Parts) {
    super();
    this.#parts = parts;
    this.#flusher = new Alarm(parts.clock, () => this.#flush());
  }

  /** Inside `Store.write` only, as are `suspect`, `addRecipient` and `recordOwn`. */
  record(copy: Copy, message: Message, isAddressee = this.#isAddressee(copy.id, message)): void {
    const { store } = this.#parts;
    const current = store.messages.byKey(message.key);
    store.inventory.record(copy, message.key);
    if (current?.standing !== Standing.Live) this.addRecipient(subjectOf(message), copy);
    if (!current) return;
    if (current.object !== undefined || isAddressee) store.recipients.settle(current, copy.id);
    if (copy.isWhole && copy.state !== Holding.Supplied) store.writer.markPassedOn(current);
    if (copy.isWhole && isAddressee) store.writer.markArrived(current.key, copy.id);
    store.afterCommit(() => {
      this.emit('copy', current, copy);
      this.#tellWatchers(current);
    });
  }

  /** For a node that may or may not have got a message. */
  suspect(holder: Holder, message: Message): void {
    const isLive = this.#parts.store.messages.byKey(message.key)?.standing === Standing.Live;
    if (isLive) this.#parts.store.recipients.add(subjectOf(message), holder.id);
    else this.addRecipient(subjectOf(message), holder);
  }

  /** For a node that has had a subject. It is owed the last word on that, unless it has it or has `heldId`. */
  addRecipient(
    subject: string,
    { id, epoch }: { id: string; epoch?: number },
    heldId?: string,
  ): void {
    const { store, context } = this.#parts;
    if (id === context.nodeId) return;
    const last = store.messages.lastWordOn(subject) ?? this.#plain(subject);
    const copy = last && store.inventory.copyAt(id, last.key);
    const isListed = copy !== undefined && copy.epoch === (epoch ?? copy.epoch);
    if (isListed && last?.standing === Standing.Live) return;
    const isPublisher = last && publisherOf(last.id) === id && last.epoch === (epoch ?? last.epoch);
    const hasIt = isListed || isPublisher || last?.id === heldId;
    const owed = last?.standing === Standing.Live && !hasIt ? last : undefined;
    if (store.recipients.add(subject, id, owed) && owed)
      store.afterCommit(() => this.emit('owed', owed));
  }

  /** This node has a message whole. */
  recordOwn(message: Message): void {
    const { store, context } = this.#parts;
    const { nodeId, parts } = context;
    // What a member writes to its own team has yet to reach the team.
    const isToOthers = message.supplier === null && targetOf(message.metadata) === GROUP_TARGET;
    if (!isToOthers && isAddressedTo(message.metadata, nodeId, parts.info)) {
      store.writer.markArrived(message.key, nodeId);
    }
    if (this.#watchers.has(message.key)) store.afterCommit(() => this.#tellWatchers(message));
  }

  /** Asks a neighbour, once on each link, to say when these have a message. */
  inquire(neighbour: Neighbour, { key, id, epoch }: Message, names: readonly Name[]): void {
    const exchange = this.#exchanges.get(neighbour);
    const fresh = names.filter((name) => !exchange?.asked.get(key)?.has(name));
    if (!exchange || fresh.length === 0) return;
    this.noteAsked(neighbour, key, fresh);
    exchange.inquiries.push([id, epoch, fresh]);
    this.#schedule(neighbour);
  }

  /** An item asks by itself about those whom it is for. */
  noteAsked(neighbour: Neighbour, key: number, names: readonly Name[]): void {
    const { asked } = this.#exchanges.get(neighbour) ?? {};
    asked?.set(key, new Set([...(asked.get(key) ?? []), ...names]));
  }

  /** Tells a neighbour when these have a message: now, or as soon as that is known. */
  watch(neighbour: Neighbour, message: Message, names: readonly Name[]): void {
    const exchange = this.#exchanges.get(neighbour);
    if (!exchange || names.length === 0) return;
    const all = [...(exchange.watched.get(message.key) ?? []), ...names];
    exchange.watched.set(message.key, new Set(all.slice(-MAX_NAMES_WATCHED)));
    this.#watchers.set(message.key, (this.#watchers.get(message.key) ?? new Set()).add(neighbour));
    this.#tellWatchers(message);
  }

  /** An acknowledgement is about to tell a neighbour that this node has a message whole. */
  unwatchOwn(neighbour: Neighbour, key: number): void {
    this.#exchanges.get(neighbour)?.watched.get(key)?.delete(this.#parts.context.nodeId);
  }

  onUp(neighbour: Neighbour): void {
    if (!neighbour.hasDelivery) return;
    this.#exchanges.set(neighbour, {
      asked: new Recent(MAX_OPEN_INQUIRIES),
      watched: new Recent(MAX_OPEN_INQUIRIES),
      inquiries: [],
      receipts: [],
      unstored: 0,
    });
    this.#parts.work.spawn(this.#settleDoubts(neighbour));
  }

  onDown(neighbour: Neighbour): void {
    for (const key of this.#exchanges.get(neighbour)?.watched.keys() ?? [])
      this.#dropWatcher(key, neighbour);
    this.#exchanges.delete(neighbour);
    this.#due.delete(neighbour);
  }

  /** Each other node that an inquiry names is owed the message, and this node takes that on. */
  onInquiry({ entries }: Body<'inquiry'>, from: Neighbour): void {
    const { store, context } = this.#parts;
    this.#write(from, () => {
      for (const [id, epoch, names] of entries) {
        const message = store.messages.exactly(id, epoch);
        if (message) {
          for (const name of names)
            if (name !== null) this.addRecipient(subjectOf(message), { id: name });
          store.afterCommit(() => this.watch(from, message, names));
        } else if (names.includes(context.nodeId) && store.messages.gone(id, epoch)?.isWhole) {
          store.afterCommit(() =>
            this.#send(from, [id, epoch, context.nodeId, store.origin.epoch, false]),
          );
        }
      }
    });
  }

  onReceipt({ entries }: Body<'receipt'>, from: Neighbour): void {
    const { store, context } = this.#parts;
    this.#write(from, () => {
      for (const [id, epoch, holder, holderEpoch, isAddressee] of entries) {
        const message = store.messages.exactly(id, epoch);
        const isAsked = message && this.#mayTell(from, message, holder, isAddressee);
        if (!isAsked || holder === context.nodeId) continue;
        const isForIt = isAddressee || this.#isAddressee(holder, message);
        const state = isForIt ? Holding.Matched : Holding.Relayed;
        this.record({ id: holder, epoch: holderEpoch, state, isWhole: true }, message, isForIt);
      }
    });
  }

  close(): void {
    this.#flusher.stop();
  }

  /** Of others, a neighbour can tell only what this node is waiting to hear. */
  #mayTell(from: Neighbour, message: Message, holder: string, isAddressee: boolean): boolean {
    const { recipients, inventory } = this.#parts.store;
    const awaitsAddressee =
      targetOf(message.metadata) !== undefined && !recipients.addresseeOf(message.key);
    if (holder === from.id || (isAddressee && awaitsAddressee)) return true;
    return (
      recipients.has(subjectOf(message), holder) && !inventory.copyAt(holder, message.key)?.isWhole
    );
  }

  #isAddressee(nodeId: string, { metadata }: Message): boolean {
    if (targetOf(metadata) === undefined || nodeId === metadata.source) return false;
    const info = this.#parts.peers.get(nodeId)?.context.parts.info ?? { userIds: [] };
    return isAddressedTo(metadata, nodeId, info);
  }

  /** A message that is its own subject. */
  #plain(subject: string): Message | undefined {
    const message = this.#parts.store.messages.byId(subject);
    return message?.id === subject ? message : undefined;
  }

  #write(from: Neighbour, change: () => void): void {
    const { store, report } = this.#parts;
    const exchange = this.#exchanges.get(from) as Exchange;
    if (++exchange.unstored > MAX_UNSTORED) throw new RangeError('too many inquiries and receipts');
    store
      .write(change)
      .catch(report)
      .finally(() => exchange.unstored--);
  }

  /** It may have got their data from another node since it was last here. */
  *#settleDoubts(neighbour: Neighbour): Steps {
    const { inventory, messages } = this.#parts.store;
    for (const keys of inventory.inDoubtAt(neighbour)) {
      if (!neighbour.isConnected) return;
      for (const key of keys) {
        const message = messages.byKey(key);
        if (message?.standing === Standing.Live) this.inquire(neighbour, message, [neighbour.id]);
      }
      yield;
    }
  }

  #tellWatchers(message: Message): void {
    const { key } = message;
    for (const neighbour of this.#watchers.get(key) ?? []) {
      const watched = this.#exchanges.get(neighbour)?.watched;
      const names = watched?.get(key) ?? new Set();
      for (const name of names) {
        const receipt = this.#receiptOf(message, name);
        if (!receipt) continue;
        this.#send(neighbour, receipt);
        names.delete(name);
      }
      if (names.size > 0) continue;
      watched?.delete(key);
      this.#dropWatcher(key, neighbour);
    }
  }

  #dropWatcher(key: number, neighbour: Neighbour): void {
    const watchers = this.#watchers.get(key);
    if (watchers?.delete(neighbour) && watchers.size === 0) this.#watchers.delete(key);
  }

  #receiptOf(message: Message, name: Name): Receipt | undefined {
    const { store, context } = this.#parts;
    const { id, epoch, key } = message;
    const holder = name ?? store.recipients.addresseeOf(key);
    if (holder === context.nodeId) {
      return store.chunks.isWhole(message)
        ? [id, epoch, holder, store.origin.epoch, name === null]
        : undefined;
    }
    const copy = holder === undefined ? undefined : store.inventory.copyAt(holder, key);
    return copy?.isWhole ? [id, epoch, copy.id, copy.epoch, name === null] : undefined;
  }

  #send(neighbour: Neighbour, receipt: Receipt): void {
    this.#exchanges.get(neighbour)?.receipts.push(receipt);
    this.#schedule(neighbour);
  }

  #schedule(neighbour: Neighbour): void {
    this.#due.add(neighbour);
    this.#flusher.soon();
  }

  #flush(): void {
    for (const neighbour of this.#due) {
      const { inquiries = [], receipts = [] } = this.#exchanges.get(neighbour) ?? {};
      while (inquiries.length > 0)
        neighbour.send('inquiry', { entries: inquiries.splice(0, MAX_ENTRIES) }, BOOKKEEPING);
      while (receipts.length > 0)
        neighbour.send('receipt', { entries: receipts.splice(0, MAX_ENTRIES) }, BOOKKEEPING);
    }
    this.#due.clear();
  }
}
