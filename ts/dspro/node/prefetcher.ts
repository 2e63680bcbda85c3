import { type Message, publisherOf, Standing } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import { type Body, MOST_HOPS } from '../protocol/messages.js';
import { Alarm } from '../runtime/clock.js';
import type { Steps } from '../runtime/work.js';
import { Holding, type Lack } from '../store/holdings.js';
import type { Core } from './core.js';

const FIRST_RESCUE = 2000;
const LONGEST_RESCUE_PAUSE = 60_000;
/** Data that is still missing after this many tries waits for the routes to change. */
const MOST_RESCUES = 8;

/** Sees to it that the data of each message follows its metadata, before anyone asks for it. */
export class Prefetcher {
  readonly #core: Core;
  readonly #rescuer: Alarm;
  #rescues = 0;

  constructor(core: Core) {
    const { neighbours, routes, clock, work } = core;
    this.#core = core;
    this.#rescuer = new Alarm(
      clock,
      work.repeatable(() => this.#rescue()),
    );
    neighbours.on('up', (neighbour) => work.spawn(this.#chase(neighbour)));
    routes.on('change', () => {
      this.#rescues = 0;
      this.#rescuer.after(FIRST_RESCUE);
    });
  }

  /** Asks the sender of some metadata for its data, unless that is here or on its way. */
  fetch({ key, dataId, standing, supplier }: Message, from: Neighbour): void {
    const { store, neighbours } = this.#core;
    if (!dataId || standing === Standing.Replaced) return;
    const isAskedElsewhere = supplier !== null && supplier !== from.id && neighbours.get(supplier);
    if (isAskedElsewhere || store.catalogue.chunkNumbers(key).length > 0) return;
    from.send('want', wantFor(dataId, null));
  }

  close(): void {
    this.#rescuer.stop();
  }

  /** Asks again for the data of all that a neighbour has sent without it, in any earlier run too. */
  *#chase(neighbour: Neighbour): Steps {
    const { holdings } = this.#core.store;
    for (const page of holdings.lackingData()) {
      if (!neighbour.isConnected) return;
      for (const { key, dataId } of page) {
        if (holdings.of(neighbour, key) !== Holding.Supplied) continue;
        neighbour.send('want', wantFor(dataId, null));
      }
      yield;
    }
  }

  /** Where a supplier is no longer a neighbour, asks along the route to any node that had the message. */
  *#rescue(): Steps {
    let hasAsked = false;
    for (const page of this.#core.store.holdings.lackingData()) {
      for (const lack of page) hasAsked = this.#askFromAfar(lack) || hasAsked;
      yield;
    }
    if (hasAsked && ++this.#rescues < MOST_RESCUES) {
      this.#rescuer.after(Math.min(FIRST_RESCUE * 2 ** this.#rescues, LONGEST_RESCUE_PAUSE));
    }
  }

  #askFromAfar({ key, dataId, supplier }: Lack): boolean {
    const { store, neighbours, routes } = this.#core;
    if (supplier === null || neighbours.get(supplier)) return false;
    const holders = [...store.holdings.suppliersOf(key), publisherOf(dataId)];
    const reachable = holders.filter((id) => routes.to(id));
    // Each try takes the next, since a holder may have lost the data or never had it.
    const holder = reachable[this.#rescues % reachable.length];
    if (holder !== undefined) routes.to(holder)?.via.send('want', wantFor(dataId, holder));
    return holder !== undefined;
  }
}

function wantFor(id: string, holder: string | null): Body<'want'> {
  const hopsLeft = holder === null ? 0 : MOST_HOPS;
  return { id, held: [], isUrgent: false, needsMetadata: false, holder, hopsLeft };
}
