import { quote } from '../../config/index.js';
import type { NodeContext } from '../context/node-context.js';
import type { Point } from '../geo/point.js';
import { type Message, publisherOf } from '../message.js';
import type { Neighbour } from '../network/neighbour.js';
import type { Neighbours } from '../network/neighbours.js';
import { MAX_NODES } from '../protocol/messages.js';
import { CLOCK_TOLERANCE, type Clock } from '../runtime/clock.js';
import { Recent } from '../runtime/recent.js';
import type { Warn } from '../runtime/warnings.js';

/** More than a greeting can take to arrive. */
const FAR_OFF = 60_000;
const REMEMBERED_RUNS = 4;
const UNITS = [
  ['days', 86_400_000],
  ['hours', 3_600_000],
  ['minutes', 60_000],
] as const;

/** Warns of what is wrong with a deployment, and would otherwise go unnoticed. */
export class Watchdog {
  readonly #neighbours: Neighbours;
  readonly #clock: Clock;
  readonly #warn: Warn;
  /** The runs that have linked under each id, the latest last, and since when that one has. */
  readonly #runs = new Recent<string, { names: string[]; since: number }>(MAX_NODES);

  constructor(neighbours: Neighbours, clock: Clock, warn: Warn) {
    this.#neighbours = neighbours;
    this.#clock = clock;
    this.#warn = warn;
  }

  onUp({ id, epoch, startTime, clockOffset = 0 }: Neighbour): void {
    if (Math.abs(clockOffset) > FAR_OFF) {
      const [unit, length] =
        UNITS.find(([, each]) => Math.abs(clockOffset) >= 2 * each) ?? UNITS[2];
      const span = `${Math.max(2, Math.round(Math.abs(clockOffset) / length))} ${unit}`;
      const way = clockOffset > 0 ? 'ahead of' : 'behind';
      this.#warn(
        `the clock of ${quote(id)} is about ${span} ${way} this node's; one of them is wrong`,
      );
    }
    const run = `${epoch}/${startTime}`;
    const names = this.#runs.get(id)?.names ?? [];
    if (names.at(-1) === run) return;
    // A node that has restarted never goes back to an earlier run.
    if (names.includes(run)) this.#warnOfTwins(id);
    this.#runs.set(id, {
      names: [...names, run].slice(-REMEMBERED_RUNS),
      since: this.#clock.now(),
    });
  }

  /** A message that was made under a neighbour's id, in another store, while that neighbour was running. */
  onStored({ id, epoch, createdAt, receivedAt, supplier }: Message): void {
    const publisher = publisherOf(id);
    const neighbour = supplier === null ? undefined : this.#neighbours.get(publisher);
    const hasAge = createdAt < receivedAt || this.#neighbours.get(supplier ?? '')?.hasDelivery;
    if (!neighbour || neighbour.epoch === epoch || !hasAge) return;
    const since = this.#runs.get(publisher)?.since ?? Number.POSITIVE_INFINITY;
    if (createdAt > since + CLOCK_TOLERANCE) this.#warnOfTwins(publisher);
  }

  onPosition({ nodeId, parts: { progress, path } }: NodeContext): void {
    if (
      !progress.position ||
      !isNullIsland(progress.position) ||
      path?.waypoints.some(isNullIsland)
    )
      return;
    this.#warn(
      `the position of ${quote(nodeId)} is 0,0, which is what a GPS receiver reports without a fix; ` +
        'nothing near its true place will match it',
    );
  }

  #warnOfTwins(id: string): void {
    this.#warn(
      `two nodes have the id ${quote(id)}, so each misses messages; give each its own aci.dspro.node.id`,
    );
  }
}

function isNullIsland({ latitude, longitude }: Point): boolean {
  return latitude === 0 && longitude === 0;
}
