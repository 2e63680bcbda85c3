// Plays the story on several networks at once, so that they meet the same machine.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Network } from './network.js';
import { type Score, Scorer } from './score.js';
import { LENGTH, OUTAGE, type Report, spotAt, TEAMS } from './story.js';

/** Milliseconds of the story between two steps. */
const STEP = 500;
/** After the story, how many real milliseconds the networks get to finish sending. */
const MAX_WAIT = 60_000;

interface Cue {
  readonly time: number;
  readonly caption?: string;
  act(network: Network): unknown;
}

export interface Pace {
  readonly speed: number;
  readonly signal: AbortSignal;
  narrate(time: number, caption: string): void;
}

export class Player {
  readonly #networks: readonly Network[];
  readonly #scorers: readonly Scorer[];
  readonly #reports: readonly Report[];
  readonly #cues: Cue[];
  readonly #pace: Pace;

  constructor(networks: readonly Network[], reports: readonly Report[], pace: Pace) {
    this.#networks = networks;
    this.#scorers = networks.map((network) => new Scorer(network));
    this.#reports = reports;
    this.#cues = cuesOf(reports);
    this.#pace = pace;
  }

  /** Resolves with whether all the nodes have found each other. */
  linkUp(): Promise<boolean> {
    return this.#until(() => this.#networks.every(({ isReady }) => isReady));
  }

  async play(): Promise<Score[]> {
    const start = performance.now();
    let time = 0;
    while (time < LENGTH) {
      time = ((performance.now() - start) / 1000) * this.#pace.speed;
      await this.#advanceTo(time);
      await this.#rest();
    }
    this.#pace.narrate(LENGTH, 'The teams have arrived. What is still on its way may finish.');
    // For a few steps, because a node asks for data a moment after its link has fallen quiet.
    let quietSteps = 0;
    await this.#until(() => {
      quietSteps = this.#networks.every(({ isIdle }) => isIdle) ? quietSteps + 1 : 0;
      return quietSteps > 4;
    });
    return this.#scorers.map((scorer) => {
      scorer.check(Number.MAX_VALUE);
      return scorer.score(this.#reports);
    });
  }

  async #advanceTo(time: number): Promise<void> {
    for (const scorer of this.#scorers) scorer.check(time);
    const acts: unknown[] = [];
    while (this.#cues[0] && this.#cues[0].time <= time) {
      const { time: due, caption, act } = this.#cues.shift() as Cue;
      if (caption) this.#pace.narrate(due, caption);
      acts.push(...this.#networks.map(act));
    }
    for (const network of this.#networks) for (const team of TEAMS) network.move(team, time);
    await Promise.all(acts);
  }

  async #until(isDone: () => boolean): Promise<boolean> {
    const deadline = performance.now() + MAX_WAIT;
    while (!isDone()) {
      if (performance.now() > deadline) return false;
      await this.#rest();
    }
    return true;
  }

  #rest(): Promise<void> {
    return sleep(STEP / this.#pace.speed, undefined, { signal: this.#pace.signal });
  }
}

function cuesOf(reports: readonly Report[]): Cue[] {
  const known = reports.filter(({ time }) => time === 0).length;
  const cues: Cue[] = [
    {
      time: 0,
      caption: `The teams set out. The base has ${known} reports and pictures, and more will come.`,
      act() {},
    },
    {
      time: OUTAGE.from,
      caption: `The link to ${OUTAGE.team} fails.`,
      act: (network) => network.setOutage(true),
    },
    { time: OUTAGE.to, caption: 'The link is back.', act: (network) => network.setOutage(false) },
    ...reports.map(
      ({ time, name, importance, message }): Cue => ({
        time,
        ...(importance === 5 && { caption: `Urgent, for everyone: ${name}.` }),
        act: ({ base }) => base.addMessage(message),
      }),
    ),
  ];
  for (const team of TEAMS) {
    const { id, walk, plan, turnsAt: time } = team;
    if (time === undefined) continue;
    const rest = [spotAt(team, time), ...walk.filter((spot) => !plan.includes(spot))];
    cues.push({
      time,
      caption: `Team ${id} changes its route, and the base ranks everything again.`,
      act: (network) => network.follow(team, 'detour', rest),
    });
  }
  return cues.sort((a, b) => a.time - b.time);
}
