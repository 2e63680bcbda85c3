// Four real nodes, joined by emulated radio links on loopback.

import { type ConfigInput, DSPro } from '../../../dspro/index.js';
import { Relay } from '../../../sim/index.js';
import { printWarnings } from '../../output.js';
import {
  BASE,
  OUTAGE,
  pathOf,
  pointOf,
  RELAY,
  spotAt,
  TEAMS,
  type Team,
  USEFUL_METRES,
} from './story.js';

const HOST = '127.0.0.1';
export const TRUNK = { bitsPerSecond: 128_000, delay: 120, jitter: 20, queue: 400, loss: 0.03 };
export const RADIO = { bitsPerSecond: 96_000, delay: 60, jitter: 15, queue: 400, loss: 0.05 };

/** What the teams ask for: what lies along their way, or all that there is. */
export type Appetite = 'selective' | 'everything';

const CONTEXTS: Record<Appetite, ConfigInput['context'] & object> = {
  selective: { usefulDistance: USEFUL_METRES },
  everything: { threshold: 0, weights: { coordinate: 0, time: 0 } },
};

export class Network {
  readonly #appetite: Appetite;
  readonly #speed: number;
  readonly #nodes = new Map<string, DSPro>();
  /** By the node that dials. */
  readonly #links = new Map<string, Relay>();

  /** A story that runs `speed` times as fast gets links that do too. */
  constructor(appetite: Appetite, speed: number) {
    this.#appetite = appetite;
    this.#speed = speed;
  }

  get base(): DSPro {
    return this.node('base');
  }

  /** Whether the base has heard of both teams. */
  get isReady(): boolean {
    return TEAMS.every(({ id }) => this.base.getNodeContext(id)?.isComplete);
  }

  /** Whether nothing waits or is in flight anywhere. */
  get isIdle(): boolean {
    return [...this.#nodes.values()].every((node) => {
      const { peers, links } = node.getStatus();
      const isQuiet = links.every(({ requests, inFlight }) => requests + inFlight.count === 0);
      return isQuiet && peers.every(({ queued }) => queued === 0);
    });
  }

  /** UDP payload offered to the three links, both ways, whether or not it arrived. */
  get bytesSent(): number {
    const traffic = [...this.#links.values()].flatMap((link) => Object.values(link.traffic()));
    return traffic.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  node(id: string): DSPro {
    return this.#nodes.get(id) as DSPro;
  }

  async start(): Promise<void> {
    const stationary = { usefulDistance: 100 };
    const base = await this.#addNode('base', stationary);
    const relay = await this.#addNode('relay', stationary);
    base.context.setCurrentPosition(pointOf(BASE));
    relay.context.setCurrentPosition(pointOf(RELAY));
    this.#link(relay, base, TRUNK);
    for (const team of TEAMS) {
      const node = await this.#addNode(team.id, CONTEXTS[this.#appetite]);
      if (this.#appetite === 'selective') node.context.addAreaOfInterest(team.area);
      this.follow(team, 'plan', team.plan);
      this.move(team, 0);
      this.#link(node, this.node(team.hears), RADIO);
    }
  }

  follow({ id }: Team, name: string, spots: Team['plan']): void {
    const { context } = this.node(id);
    context.registerPath(pathOf(name, spots));
    context.setCurrentPath(name);
  }

  move(team: Team, time: number): void {
    this.node(team.id).context.setCurrentPosition(pointOf(spotAt(team, time)));
  }

  setOutage(outage: boolean): void {
    this.#links.get(OUTAGE.team)?.reshape({ outage });
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#nodes.values(), (node) => node.close()));
    for (const link of this.#links.values()) link.close();
  }

  async #addNode(nodeId: string, context: (typeof CONTEXTS)[Appetite]): Promise<DSPro> {
    const node = await DSPro.start({ nodeId, context, mockets: { port: 0, interfaces: [HOST] } });
    node.on('warning', (message) => printWarnings([`${nodeId}: ${message}`]));
    this.#nodes.set(nodeId, node);
    return node;
  }

  #link(client: DSPro, server: DSPro, shape: typeof TRUNK): void {
    const speed = this.#speed;
    const link = new Relay(server.addresses.mockets?.[0]?.port as number, {
      bitsPerSecond: Math.round(shape.bitsPerSecond * speed),
      delay: shape.delay / speed,
      jitter: shape.jitter / speed,
      queue: shape.queue / speed,
      loss: shape.loss,
      seed: this.#links.size + 1,
    });
    this.#links.set(client.nodeId, link);
    client.addPeer({ host: HOST, port: link.port });
  }
}
