import type { Adaptor, AdaptorHost, Endpoint } from '../adaptors/adaptor.js';
import { Dialler } from '../network/dialler.js';
import type { Core } from './core.js';
import { idOf } from './disseminator.js';

/** Starts and stops a node's adaptors, and has their peers dialled. */
export class Transports {
  readonly addresses: Record<string, readonly Endpoint[]> = {};
  readonly #core: Core;
  readonly #adaptors: readonly Adaptor[];
  readonly #dialler: Dialler;
  readonly #random: () => number;

  constructor(core: Core, adaptors: readonly Adaptor[], random: () => number) {
    const { neighbours, clock, warn } = core;
    this.#core = core;
    this.#adaptors = adaptors;
    this.#random = random;
    this.#dialler = new Dialler({ neighbours, clock, random, warn });
  }

  async start(): Promise<void> {
    const { nodeId, config, store, neighbours, warn } = this.#core;
    for (const adaptor of this.#adaptors) {
      const host: AdaptorHost = {
        nodeId,
        sessionKey: config.sessionKey,
        secret: store.origin.secret,
        epoch: store.origin.epoch,
        clock: this.#core.clock,
        random: this.#random,
        deliver: (message) => this.#core.emit('disseminated', { id: idOf(message), ...message }),
        attach: (link) => void neighbours.attach(link, adaptor.name, false),
        warn,
      };
      this.addresses[adaptor.name] = await adaptor.start(host);
    }
    for (const adaptor of this.#adaptors) {
      for (const endpoint of adaptor.peers ?? []) this.#dialler.add(adaptor, endpoint);
    }
  }

  /** With the first adaptor that dials, unless one is named. */
  addPeer(endpoint: Endpoint, name: string | undefined): void {
    const dialling = this.#adaptors.filter((each) => each.dial);
    const adaptor = dialling.find((each) => each.name === (name ?? each.name));
    if (!adaptor) {
      const names = dialling.map((each) => each.name).join(', ') || 'none';
      throw new RangeError(
        `peer.adaptor: ${name ?? 'none'} is not on; those that dial are ${names}`,
      );
    }
    this.#dialler.add(adaptor, endpoint);
  }

  async close(): Promise<void> {
    this.#dialler.close();
    await Promise.all(this.#adaptors.map((adaptor) => adaptor.close()));
  }
}
