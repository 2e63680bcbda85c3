import type { Adaptor, AdaptorHost, Endpoint } from '../adaptors/adaptor.js';
import type { Config } from '../config/types.js';
import { Dialler } from '../network/dialler.js';
import type { Neighbours } from '../network/neighbours.js';
import type { Clock } from '../runtime/clock.js';
import type { Warn } from '../runtime/warnings.js';
import type { Origin } from '../store/store.js';
import { idOf } from './disseminator.js';
import type { Emit } from './events.js';

interface Parts {
  readonly nodeId: string;
  readonly config: Config;
  readonly origin: Origin;
  readonly neighbours: Neighbours;
  readonly emit: Emit;
  readonly clock: Clock;
  readonly random: () => number;
  readonly warn: Warn;
}

/** Starts and stops a node's adaptors, and has their peers dialled. */
export class Transports {
  readonly addresses: Record<string, readonly Endpoint[]> = {};
  readonly #parts: Parts;
  readonly #adaptors: readonly Adaptor[];
  readonly #dialler: Dialler;

  constructor(parts: Parts, adaptors: readonly Adaptor[]) {
    this.#parts = parts;
    this.#adaptors = adaptors;
    this.#dialler = new Dialler(parts);
  }

  async start(): Promise<void> {
    const { nodeId, config, origin, neighbours, emit, clock, random, warn } = this.#parts;
    for (const adaptor of this.#adaptors) {
      const host: AdaptorHost = {
        nodeId,
        sessionKey: config.sessionKey,
        secret: origin.secret,
        epoch: origin.epoch,
        clock,
        random,
        deliver: (message) => emit('disseminated', { id: idOf(message), ...message }),
        attach: (link) => void neighbours.attach(link, adaptor, false),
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
