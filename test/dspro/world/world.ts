// A whole network that a seed makes up, and what happens to it.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pick, seeded } from '../../../bench/dspro/random.mjs';
import { MemoryLink } from '../nodes/memory-link.js';
import { VirtualClock } from '../nodes/virtual-clock.js';
import { checkDeliveredIsTrue, checkWaking, memoryOf } from './rules.js';
import { Station } from './station.js';

const YEAR = 365 * 86_400_000;
/** Too far apart for a report at one to match a node at another. */
const SITES = [46, 46.2, 46.4].map((latitude) => ({ latitude, longitude: 8 }));
const OBJECTS = ['bridge', 'casualty'];
const SIZES = [0, 0, 20, 20, 3000, 18_000];
/** The lifetime of the messages that must be gone in the end. The others' is a week, or none. */
const BRIEF = 20_000;

export class World {
  clock = new VirtualClock();
  folder = mkdtempSync(join(tmpdir(), 'dspro-world-'));
  stations = [];
  /** Each publication and cancellation, with the names of those that it follows. */
  words = [];
  /** What has happened, for the report of a failure. */
  story = [];
  links = new Map();
  #beginning = this.clock.now();

  constructor(seed) {
    this.random = seeded(seed);
    // Most are small, since a fault that needs many nodes is rare and they are slow.
    const count = 3 + Math.floor(this.chance(0.005) ? 23 * this.random() : 4 * this.random() ** 2);
    const topologyExchange = this.chance(0.3);
    for (let i = 0; i < count; i++) {
      const station = new Station(this, `n${i}`, {
        isOnDisk: this.chance(0.4),
        clockOffset: this.#wrongClock(),
        topologyExchange,
        context: { team: this.pick(['red', 'blue', 'green']) },
        scheduler: { replication: this.chance(0.25) ? 'data' : 'metadata' },
      });
      this.stations.push(station);
    }
  }

  chance(probability) {
    return this.random() < probability;
  }

  pick(items) {
    return pick(this.random, items);
  }

  tell(text) {
    this.story.push(`${Math.round(this.clock.now() - this.#beginning)} ${text}`);
  }

  /** The nodes move, meet, part, crash and restart, and publish all the while. */
  async churn() {
    for (const station of this.stations) await this.#start(station);
    const events = [
      [7, (station) => this.meet(station, this.#other(station))],
      [4, () => this.part(this.pick([...this.links.keys()]))],
      [1, (station) => this.#move(station)],
      [4, (station) => this.#publish(station)],
      [4, (station) => this.#replace(station)],
      [2, (station) => this.#cancel(station)],
      [2, (station) => this.#restart(station)],
      [1, (station) => checkDeliveredIsTrue(this, station, this.#other(station))],
    ].flatMap(([weight, event]) => Array(weight).fill(event));
    for (let steps = 24 + 3 * this.stations.length; steps > 0; steps--) {
      await this.pick(events)(this.pick(this.stations));
      await this.clock.run(this.pick([0, 30, 100, 300, 1200]) * this.random());
    }
  }

  /** Joins all the nodes, in a shape that owes nothing to their past. */
  connectAll() {
    for (const name of this.links.keys()) if (this.chance(0.8)) this.part(name);
    const order = this.stations
      .map((station) => [this.random(), station])
      .sort(([a], [b]) => a - b);
    for (const [i, [, station]] of order.entries()) {
      if (i > 0) this.meet(station, this.pick(order.slice(0, i))[1]);
    }
  }

  meet(a, b, shape = this.#someShape()) {
    const name = [a.id, b.id].sort().join('-');
    this.part(name);
    this.tell(`${name} meet`);
    const ends = MemoryLink.pair(this.clock, shape);
    this.links.set(name, { ends, stations: [a, b] });
    a.host.attach(ends[0]);
    b.host.attach(ends[1]);
  }

  part(name) {
    if (!this.links.has(name)) return;
    this.tell(`${name} part`);
    this.links.get(name).ends[0].close();
    this.links.delete(name);
  }

  neighboursOf(station) {
    return [...this.links.values()]
      .filter(({ stations }) => stations.includes(station))
      .map(({ stations }) => stations.find((each) => each !== station));
  }

  async close() {
    await Promise.all(this.stations.map(({ node }) => node?.close()));
    rmSync(this.folder, { recursive: true });
  }

  #someShape() {
    const bytesPerSecond = this.pick([8000, 40_000, Number.POSITIVE_INFINITY]);
    return {
      bytesPerSecond,
      delay: 5 + 50 * this.random(),
      jitter: () => (this.chance(0.1) ? 200 : 0),
    };
  }

  #wrongClock() {
    return this.chance(0.4)
      ? 0
      : Math.round(this.pick([-1, 1]) * YEAR ** (0.4 + 0.6 * this.random()));
  }

  #other(station) {
    return this.pick(this.stations.filter((each) => each !== station));
  }

  async #start(station) {
    await station.start();
    if (!station.node.context.parts.progress.position) this.#move(station);
  }

  #move({ id, node }) {
    const site = this.pick(SITES);
    this.tell(`${id} moves to ${site.latitude}`);
    node.context.setCurrentPosition(site);
  }

  async #restart(station) {
    const isCrash = this.chance(0.6);
    const losesStore = !station.isOnDisk || this.chance(0.25);
    await this.clock.run(0);
    for (const word of this.words) if (station.hasWhole(word.id)) station.everWhole.add(word.name);
    const memory = memoryOf(station);
    for (const [name, { stations }] of this.links) if (stations.includes(station)) this.part(name);
    this.tell(
      `${station.id} ${isCrash ? 'crashes' : 'stops'}${losesStore ? ', and loses its store' : ''}`,
    );
    await station.stop(isCrash);
    if (losesStore) {
      station.wipe();
      station.clockOffset = this.#wrongClock();
    }
    await this.clock.run(1);
    await station.start();
    if (losesStore) this.#move(station);
    else checkWaking(station, memory, isCrash);
  }

  #publish(station) {
    const { id: targetId } = this.#other(station);
    const address = this.pick([{}, {}, { targetId }, { targetId }, { targetTeam: 'red' }]);
    return this.#add(station, address, { expiry: this.pick([0, 0, BRIEF, 7 * 86_400_000]) });
  }

  /** A new version follows the one that its node holds, and each that the node made from nothing. */
  #replace(station) {
    const objectId = this.pick(OBJECTS);
    const [held] = station.node
      .getDSProIds(objectId)
      .map((id) => this.wordOf(station.node.getMetadata(id)));
    const isOwn = (word) => word.station === station && word.objectId === objectId;
    const own = this.words.filter((word) => isOwn(word) && [...word.follows].every(isOwn));
    const address = this.chance(0.2) ? { targetId: this.#other(station).id } : {};
    return this.#add(
      station,
      address,
      { objectId },
      new Set([...own, ...(held ? [held, ...held.follows] : [])]),
    );
  }

  async #add(station, address, header, follows = new Set()) {
    const name = `m${this.words.length}`;
    const data = Buffer.alloc(this.pick(SIZES), name);
    const metadata = {
      dataName: name,
      importance: this.pick([0, 4, 4, 5]),
      ...this.pick(SITES),
      ...address,
    };
    const id = await station.node.addMessage({ group: 'g', metadata, data, ...header });
    this.tell(
      `${station.id} publishes ${id} of ${data.length} bytes ${JSON.stringify({ ...metadata, ...header })}`,
    );
    this.words.push({
      name,
      id,
      data,
      station,
      life: station.life,
      follows,
      ...address,
      ...header,
    });
  }

  async #cancel(station) {
    const word = this.pick(
      this.words.filter(({ life, cancels }) => life === station.life && !cancels),
    );
    if (!word || !(await station.node.cancel(word.id))) return;
    this.tell(`${station.id} cancels ${word.name}`);
    this.words.push({
      ...word,
      name: `no ${word.name}`,
      cancels: word,
      follows: new Set([word, ...word.follows]),
    });
  }

  wordOf({ metadata }) {
    return this.words.find(({ name }) => name === metadata.dataName);
  }
}
