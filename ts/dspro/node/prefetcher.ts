import type { Receipts } from '../delivery/receipts.js';
import { type Message, publisherOf, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Neighbours } from '../network/neighbours.js';
import type { Routes } from '../network/routes.js';
import { type Body, MAX_HOPS, MAX_RANGES } from '../protocol/messages.js';
import { Alarm, type Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Warn } from '../runtime/warnings.js';
import type { Steps, Work } from '../runtime/work.js';
import { type Copy, Holding, LOG_HOLDER } from '../store/inventory.js';
import type { Store } from '../store/store.js';

const FIRST_RESCUE = 2000;
const MAX_RESCUE_PAUSE = 60_000;
/** Data that is still missing after this many tries waits for the routes to change. */
const MAX_RESCUES = 8;
const REMEMBERED_SOURCES = 65_536;
/** A source that has sent no piece for this long is no longer the only one that an urgent request goes to. */
const STALLED_AFTER = 15_000;

type Want = Body<'want'>;

/** The one neighbour that a message's data is coming from. */
interface Source {
  neighbour: Neighbour | undefined;
  /** Whether it is known to have the data. Another is asked in its place only if not. */
  isSure: boolean;
  lastPieceAt: number;
  /** Those that have said that they cannot send it, or have been told not to. */
  readonly ruledOut: Set<Neighbour>;
}

interface Parts {
  readonly nodeId: string;
  readonly store: Store;
  readonly neighbours: Neighbours;
  readonly routes: Routes;
  readonly receipts: Receipts;
  readonly clock: Clock;
  readonly work: Work;
  readonly warn: Warn;
}

/** Sees to it that each message's data follows its metadata: from one holder at a time, and from where it stopped. */
export class Prefetcher {
  readonly #parts: Parts;
  readonly #sources = new Recent<number, Source>(REMEMBERED_SOURCES);
  readonly #rescuer: Alarm;
  readonly #chase: () => void;
  #rescues = 0;

  constructor(parts: Parts) {
    const { clock, work } = parts;
    this.#parts = parts;
    this.#rescuer = new Alarm(
      clock,
      work.repeatable(() => this.#rescue()),
    );
    this.#chase = work.repeatable(() => this.#seekAll());
  }

  /** Asks a neighbour that has some metadata for its data, unless that is coming from one as good. */
  fetch(message: Message, from: Neighbour): void {
    const { inventory } = this.#parts.store;
    if (message.standing !== Standing.Live) return;
    const source = this.#sourceOf(message.key);
    // The first release cannot be told to stop, and so is never passed over.
    const isSure = !from.hasDelivery || inventory.hasWhole(from, message.key);
    const current = source.neighbour?.isConnected ? source.neighbour : undefined;
    if (current === from) source.isSure ||= isSure;
    if (current && (current === from || source.isSure || !isSure)) return;
    this.#switch(message, source, from, isSure);
    from.send('want', this.wantFor(message));
  }

  /** What to ask for, to get the rest of a chunk that is not here. */
  wantFor({ key, id, dataId = id }: Message): Want {
    const resume = this.#parts.store.chunks.unfinished(key, MAX_RANGES);
    return {
      id: dataId,
      held: [],
      isUrgent: false,
      needsMetadata: false,
      holder: null,
      hopsLeft: 0,
      resume,
    };
  }

  /** Whether a neighbour has been asked for data that it is known to have. */
  isComingFrom(key: number, neighbour: Neighbour): boolean {
    const source = this.#sources.get(key);
    return source?.neighbour === neighbour && source.isSure;
  }

  /** The neighbour that is sending a message's data just now. */
  activeSource(key: number): Neighbour | undefined {
    const { neighbour, lastPieceAt = 0 } = this.#sources.get(key) ?? {};
    const isActive =
      neighbour?.isConnected && this.#parts.clock.now() - lastPieceAt < STALLED_AFTER;
    return isActive ? neighbour : undefined;
  }

  /** Where several answer one request, the first to send a piece goes on, and the others are stopped. */
  onPiece(message: Message, from: Neighbour): void {
    const source = this.#sourceOf(message.key);
    if (source.ruledOut.has(from)) return;
    if (from !== source.neighbour && this.activeSource(message.key)) {
      source.ruledOut.add(from);
      this.decline(message.id, from);
      return;
    }
    if (from !== source.neighbour) this.#switch(message, source, from, true);
    source.lastPieceAt = this.#parts.clock.now();
  }

  /** Says that this node neither wants a message's data from a neighbour, nor has it to send. */
  decline(id: string, neighbour: Neighbour): void {
    if (!neighbour.hasDelivery) return;
    const want = { id, held: [], isUrgent: false, needsMetadata: false, holder: null, hopsLeft: 0 };
    neighbour.send('want', { ...want, isWithdrawn: true });
  }

  onDeclined({ key }: Message, from: Neighbour): void {
    const source = this.#sources.get(key);
    if (source?.neighbour !== from) return;
    source.neighbour = undefined;
    source.ruledOut.add(from);
    this.#chase();
    this.onRouteChange();
  }

  /** It has been asked again, urgently. */
  onAsked(key: number, neighbour: Neighbour): void {
    this.#sources.get(key)?.ruledOut.delete(neighbour);
  }

  onChunk({ key }: Message): void {
    this.#sources.delete(key);
  }

  onCopy(message: Message, { id, epoch, isWhole }: Copy): void {
    const source = isWhole ? this.#sources.get(message.key) : undefined;
    if (!source || (source.isSure && source.neighbour?.isConnected)) return;
    const holder = this.#parts.neighbours.get(id);
    if (holder?.epoch === epoch && !this.#parts.store.chunks.isWhole(message))
      this.fetch(message, holder);
  }

  onLinksChange(): void {
    this.#chase();
  }

  onRouteChange(): void {
    this.#rescues = 0;
    this.#rescuer.after(FIRST_RESCUE);
  }

  close(): void {
    this.#rescuer.stop();
  }

  #sourceOf(key: number): Source {
    const known = this.#sources.get(key);
    if (known) return known;
    const source = {
      neighbour: undefined,
      isSure: false,
      lastPieceAt: 0,
      ruledOut: new Set<Neighbour>(),
    };
    this.#sources.set(key, source);
    return source;
  }

  #switch(message: Message, source: Source, to: Neighbour, isSure: boolean): void {
    if (source.neighbour?.isConnected) {
      source.ruledOut.add(source.neighbour);
      this.decline(message.id, source.neighbour);
      // No acknowledgement will now tell it when the data is here.
      this.#parts.receipts.watch(source.neighbour, message, [this.#parts.nodeId]);
    }
    source.ruledOut.delete(to);
    source.neighbour = to;
    source.isSure = isSure;
    source.lastPieceAt = 0;
  }

  /** Each message whose data is not coming from a neighbour that has it. Other hubs' data waits to be wanted. */
  *#stranded(): Generator<Message | undefined> {
    const { messages, chunks, inventory } = this.#parts.store;
    for (const keys of chunks.lacking()) {
      for (const key of keys) {
        const source = this.#sources.get(key);
        if (source?.isSure && source.neighbour?.isConnected) continue;
        const suppliers = inventory.suppliersOf(key);
        if (suppliers.length !== 1 || suppliers[0] !== LOG_HOLDER) yield messages.byKey(key);
      }
      yield undefined;
    }
  }

  /** Asks the neighbours that are known to have had a message for its data, and the others whether they have it. */
  *#seekAll(): Steps {
    const { store, neighbours, receipts } = this.#parts;
    for (const message of this.#stranded()) {
      if (message) {
        const { key } = message;
        const source = this.#sourceOf(key);
        for (const each of source.ruledOut) if (!each.isConnected) source.ruledOut.delete(each);
        const candidates = [...neighbours].filter((each) => !source.ruledOut.has(each));
        const holder =
          candidates.find((each) => each.hasDelivery && store.inventory.hasWhole(each, key)) ??
          candidates.find((each) => store.inventory.of(each, key) === Holding.Supplied);
        if (holder) this.fetch(message, holder);
        const isFound = source.isSure && source.neighbour?.isConnected;
        if (!isFound) for (const each of candidates) receipts.inquire(each, message, [each.id]);
      }
      yield;
    }
  }

  /** Where no neighbour has been asked, asks along the route to any node that had the message. */
  *#rescue(): Steps {
    let hasAsked = false;
    let missed: Message | undefined;
    for (const message of this.#stranded()) {
      const isAsked = message !== undefined && this.#askFromAfar(message);
      hasAsked ||= isAsked;
      if (isAsked && message.isDelivered && !this.activeSource(message.key)) missed = message;
      yield;
    }
    if (hasAsked && ++this.#rescues < MAX_RESCUES) {
      this.#rescuer.after(Math.min(FIRST_RESCUE * 2 ** this.#rescues, MAX_RESCUE_PAUSE));
    } else if (missed) {
      this.#parts.warn(
        `no node in reach has sent the data of ${missed.id}; each new link is asked for it`,
      );
    }
  }

  #askFromAfar(message: Message): boolean {
    const { store, routes } = this.#parts;
    const { key, id, supplier } = message;
    if (supplier === null) return false;
    const asked = this.#sources.get(key)?.neighbour;
    const holders = new Set([
      ...store.inventory.wholeHoldersOf(key),
      ...store.inventory.suppliersOf(key),
      publisherOf(id),
    ]);
    const reachable = [...holders].filter((each) => {
      const via = routes.to(each)?.via;
      return via && !(via === asked && via.id === each);
    });
    // Each try takes the next, since a holder may have lost the data or never had it.
    const holder = reachable[this.#rescues % reachable.length];
    const via = holder === undefined ? undefined : routes.to(holder)?.via;
    if (holder === undefined || !via) return false;
    this.onAsked(key, via);
    via.send('want', { ...this.wantFor(message), holder, hopsLeft: MAX_HOPS });
    return true;
  }
}
