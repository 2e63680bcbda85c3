import type { EventEmitter } from 'node:events';
import type { Adaptor } from '../adaptors/adaptor.js';
import { configuredAdaptors } from '../adaptors/configured.js';
import { identityOf } from '../adaptors/security.js';
import { Hub } from '../backbone/hub.js';
import type { Config } from '../config/types.js';
import { Followers } from '../network/followers.js';
import { systemClock } from '../runtime/clock.js';
import { Scheduler } from '../schedule/scheduler.js';
import { Store } from '../store/store.js';
import { Core } from './core.js';
import { Disseminator } from './disseminator.js';
import type { DSProEvents } from './events.js';
import { Fetcher } from './fetcher.js';
import { Inspector } from './inspector.js';
import { Intake } from './intake.js';
import { announcePeers } from './peer-events.js';
import { Prefetcher } from './prefetcher.js';
import { Publisher } from './publisher.js';
import { Reader } from './reader.js';
import { Searches } from './searches.js';
import type { StartOptions } from './start-options.js';
import { Transports } from './transports.js';

/** The parts of a node, joined. */
export class Assembly {
  readonly core: Core;
  readonly publisher: Publisher;
  readonly disseminator: Disseminator;
  readonly reader: Reader;
  readonly searches: Searches;
  readonly inspector: Inspector;
  readonly transports: Transports;
  readonly #closables: { close(): void }[];
  readonly #newHub: () => Hub;

  private constructor(core: Core, adaptors: readonly Adaptor[], random: () => number) {
    const scheduler = new Scheduler(core);
    const fetcher = new Fetcher(core, scheduler);
    this.core = core;
    this.publisher = new Publisher(core, scheduler, fetcher);
    this.disseminator = new Disseminator(core, adaptors);
    this.reader = new Reader(core, fetcher);
    this.searches = new Searches(core, scheduler);
    this.inspector = new Inspector(core, scheduler);
    const prefetcher = new Prefetcher(core);
    new Intake(core, { scheduler, fetcher, prefetcher, searches: this.searches });
    this.#closables = [this.reader, new Followers(core), prefetcher, scheduler, core];
    this.#newHub = () => new Hub(core, scheduler, fetcher);
    this.transports = new Transports(core, adaptors, random);
    // Last, so that the application hears of a peer only once every part knows it.
    announcePeers(core);
  }

  static async start(
    config: Config,
    options: StartOptions,
    events: EventEmitter<DSProEvents>,
  ): Promise<Assembly> {
    const { adaptors: extra = [], clock = systemClock, random = Math.random } = options;
    const store = await Store.open(config.storage, clock);
    let started: { close(): unknown } = store;
    try {
      const { nodeId, credentials } = await identityOf(config, options, store.origin.nodeId);
      const warnings: string[] = [];
      const adaptors = await configuredAdaptors(config, credentials, (text) => warnings.push(text));
      const core = new Core(nodeId, config, store, clock, events);
      const assembly = new Assembly(core, [...adaptors, ...extra], random);
      started = assembly;
      await assembly.transports.start();
      assembly.#joinBackbone([...adaptors, ...extra]);
      for (const warning of warnings) core.warn(warning);
      return assembly;
    } catch (error) {
      await started.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    for (const part of this.#closables) part.close();
    await this.transports.close();
  }

  #joinBackbone(adaptors: readonly Adaptor[]): void {
    const [backbone, another] = adaptors.flatMap((adaptor) => adaptor.backbone ?? []);
    if (another) throw new RangeError('options.adaptors: a node can join only one backbone');
    if (!backbone) return;
    const hub = this.#newHub();
    this.#closables.push(hub);
    backbone.join(hub);
  }
}
