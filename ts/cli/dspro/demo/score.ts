// What each team needed, and what it had by then. Need comes from the story, not from DSPro's ranks.

import type { DSPro } from '../../../dspro/index.js';
import type { Network } from './network.js';
import { LENGTH, type Report, spotAt, TEAMS, type Team } from './story.js';

/** A team needs a report that is this near to its walk, this important, and this early. */
export const NEED = { metres: 300, importance: 3, notice: 5 };

export interface Score {
  /** These three count a report once for each team. */
  readonly needed: number;
  readonly inTime: number;
  readonly delivered: number;
  readonly bytesSent: number;
  /** False if messages were still on their way when the count was taken. */
  readonly isComplete: boolean;
}

export class Scorer {
  readonly #network: Network;
  readonly #inboxes: { readonly team: Team; readonly inbox: Inbox }[];

  constructor(network: Network) {
    this.#network = network;
    this.#inboxes = TEAMS.map((team) => ({ team, inbox: new Inbox(network.node(team.id)) }));
  }

  /** Notes what has come since the last call as having come at this time. */
  check(time: number): void {
    for (const { inbox } of this.#inboxes) inbox.check(time);
  }

  score(reports: readonly Report[]): Score {
    const needs = this.#inboxes.flatMap(({ team, inbox }) =>
      reports.flatMap((report) => {
        const deadline = deadlineOf(report, team);
        const arrival = inbox.arrivals.get(report.name) ?? Number.POSITIVE_INFINITY;
        return deadline === undefined ? [] : [arrival <= deadline];
      }),
    );
    const held = this.#inboxes.flatMap(({ inbox }) =>
      reports.filter(({ name }) => inbox.arrivals.has(name)),
    );
    return {
      needed: needs.length,
      inTime: needs.filter(Boolean).length,
      delivered: held.length,
      bytesSent: this.#network.bytesSent,
      isComplete: this.#network.isIdle,
    };
  }
}

/** When the team is nearest to a report that it needs. */
export function deadlineOf({ spot, importance, time }: Report, team: Team): number | undefined {
  const distances = Array.from({ length: LENGTH + 1 }, (_, second) => {
    const [east, north] = spotAt(team, second);
    return 1000 * Math.hypot(east - spot[0], north - spot[1]);
  });
  const least = Math.min(...distances);
  const passing = distances.indexOf(least);
  const isNeeded = least <= NEED.metres && importance >= NEED.importance;
  return isNeeded && time + NEED.notice <= passing ? passing : undefined;
}

/** A report has arrived once its data has, which follows its metadata. */
class Inbox {
  readonly arrivals = new Map<string, number>();
  readonly #node: DSPro;
  readonly #namesOfAwaited = new Map<string, string>();

  constructor(node: DSPro) {
    this.#node = node;
    node.on('metadata', ({ id, dataId, metadata }) => {
      if (dataId) this.#namesOfAwaited.set(id, String(metadata.dataName));
    });
  }

  check(time: number): void {
    for (const [id, name] of this.#namesOfAwaited) {
      const isHere = this.#node.getMetadata(id) && this.#node.getChunks(id).chunks.length > 0;
      if (!isHere) continue;
      this.arrivals.set(name, time);
      this.#namesOfAwaited.delete(id);
    }
  }
}
