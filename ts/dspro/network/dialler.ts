import { formatAddress } from '../../mocket/address.js';
import { messageOf } from '../../mocket/errors.js';
import type { Adaptor, Endpoint } from '../adaptors/adaptor.js';
import { Backoff } from '../runtime/backoff.js';
import type { Clock } from '../runtime/clock.js';
import type { Neighbours } from './neighbours.js';

interface DiallerOptions {
  readonly neighbours: Neighbours;
  readonly clock: Clock;
  readonly random: () => number;
  readonly warn: (message: string) => void;
}

/** Keeps a link to each of some addresses. */
export class Dialler {
  readonly #options: DiallerOptions;
  readonly #calls = new Map<string, AbortController>();

  constructor(options: DiallerOptions) {
    this.#options = options;
  }

  add(adaptor: Adaptor, endpoint: Endpoint): void {
    const name = `${formatAddress(endpoint.host, endpoint.port)} over ${adaptor.name}`;
    if (this.#calls.has(name)) return;
    const controller = new AbortController();
    this.#calls.set(name, controller);
    void this.#keepLinked(adaptor, endpoint, name, controller.signal);
  }

  close(): void {
    for (const controller of this.#calls.values()) controller.abort();
  }

  async #keepLinked(
    adaptor: Adaptor,
    endpoint: Endpoint,
    name: string,
    signal: AbortSignal,
  ): Promise<void> {
    const { neighbours, clock, random, warn } = this.#options;
    const complain = (cause: unknown): void => {
      if (!signal.aborted) warn(`cannot reach ${name}, and keeps trying: ${messageOf(cause)}`);
    };
    let nodeId: string | undefined;
    const backoff = new Backoff(clock, random);
    while (!signal.aborted) {
      // Where both ends dial, the one whose link was not needed waits until it is.
      if (nodeId === undefined || neighbours.get(nodeId) === undefined) {
        const link = await adaptor.dial?.(endpoint, signal).catch(complain);
        const since = clock.now();
        const ending = link && (await neighbours.attach(link, adaptor, true));
        if (ending && ending.nodeId === undefined) complain(`it did not greet (${ending.reason})`);
        nodeId = ending?.nodeId ?? nodeId;
        // A link that is dropped as soon as it is made counts as a failure.
        if (ending?.wasAdmitted && clock.now() - since > backoff.pause) backoff.reset();
      }
      await backoff.wait(signal);
    }
  }
}
