import type { BackboneSession, BackboneUser } from '../adaptors/backbone.js';
import type { Core } from '../node/core.js';
import type { Fetcher } from '../node/fetcher.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { Collector } from './collector.js';
import { Listener } from './listener.js';
import { Sharer } from './sharer.js';
import { Supplier } from './supplier.js';

/** A node's part in a backbone: it shares all metadata with the other hubs, and data on demand. */
export class Hub implements BackboneUser {
  readonly #core: Core;
  readonly #sharer: Sharer;
  readonly #listener: Listener;
  readonly #supplier: Supplier;
  readonly #collector: Collector;

  constructor(core: Core, scheduler: Scheduler, fetcher: Fetcher) {
    this.#core = core;
    this.#sharer = new Sharer(core);
    this.#listener = new Listener(core, scheduler);
    this.#supplier = new Supplier(core, fetcher);
    this.#collector = new Collector(core, fetcher);
  }

  serve(session: BackboneSession): Promise<void> {
    this.#collector.use(session);
    return Promise.race([this.#sharer.run(session), this.#listener.run(session)]);
  }

  answer(question: Uint8Array, isToAll: boolean): Uint8Array | undefined {
    try {
      return this.#supplier.answer(question, isToAll);
    } catch (error) {
      this.#core.report(error);
      return undefined;
    }
  }

  close(): void {
    this.#collector.close();
  }
}
