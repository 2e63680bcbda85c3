import type { BackboneSession, BackboneUser } from '../adaptors/backbone.js';
import type { Message } from '../message.js';
import type { Report } from '../runtime/warnings.js';
import type { Copy } from '../store/inventory.js';
import { Collector, type CollectorParts } from './collector.js';
import { Listener, type ListenerParts } from './listener.js';
import { Sharer, type SharerParts } from './sharer.js';
import { Supplier, type SupplierParts } from './supplier.js';

/** A node's part in a backbone: it shares all metadata with the other hubs, and data on demand. */
export class Hub implements BackboneUser {
  readonly #sharer: Sharer;
  readonly #listener: Listener;
  readonly #supplier: Supplier;
  readonly #collector: Collector;
  readonly #report: Report;

  constructor(parts: SharerParts & ListenerParts & SupplierParts & CollectorParts) {
    const onDelivered = (message: Message): void => {
      this.#collector.add(message, []);
      parts.onDelivered(message);
    };
    this.#sharer = new Sharer(parts);
    this.#listener = new Listener({ ...parts, onDelivered });
    this.#supplier = new Supplier(parts);
    this.#collector = new Collector(parts);
    this.#report = parts.report;
  }

  serve(session: BackboneSession): Promise<void> {
    this.#collector.use(session);
    return Promise.race([this.#sharer.run(session), this.#listener.run(session)]);
  }

  answer(question: Uint8Array, isToAll: boolean): Uint8Array | undefined {
    try {
      return this.#supplier.answer(question, isToAll);
    } catch (error) {
      this.#report(error);
      return undefined;
    }
  }

  onStored(): void {
    this.#sharer.onStored();
  }

  onCopy(message: Message, copy: Copy): void {
    this.#sharer.onCopy(message, copy);
  }

  onLacking(message: Message, held: readonly number[]): void {
    this.#collector.add(message, held);
  }

  close(): void {
    this.#collector.close();
  }
}
