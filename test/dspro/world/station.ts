import { copyFileSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { DSPro } from 'mockets/dspro';

/** A device: its clock, its settings, and the node that runs on it from time to time. */
export class Station {
  node;
  host;
  /** What the application has been told since the store was made, and what it has published. */
  life;
  /** The ids that it was told of before it last lost its store. */
  toldBefore = new Set();
  warnings = [];
  /** The names of the messages that any of its stores has had with their data. */
  everWhole = new Set();
  clockOffset;
  #world;
  #config;
  #files = 0;

  constructor(world, id, { isOnDisk, clockOffset, ...config }) {
    this.id = id;
    this.isOnDisk = isOnDisk;
    this.clockOffset = clockOffset;
    this.#world = world;
    this.#config = config;
    this.wipe();
  }

  wipe() {
    if (this.life) {
      this.life.isOver = true;
      for (const { id } of this.life.told) this.toldBefore.add(id);
    }
    this.life = { told: [], withdrawn: new Set(), isOver: false };
    this.#files++;
  }

  async start() {
    const { clock, random } = this.#world;
    const { life, clockOffset } = this;
    const adaptor = {
      name: 'memory',
      start: async (host) => {
        this.host = host;
        return [];
      },
      close: async () => {},
    };
    const storage = { persistent: this.isOnDisk, file: this.#file };
    const node = await DSPro.start(
      { ...this.#config, nodeId: this.id, mockets: { enabled: false }, storage },
      { adaptors: [adaptor], random, clock: { ...clock, now: () => clock.now() + clockOffset } },
    );
    node.on('metadata', (event) => life.told.push(event));
    node.on('withdrawn', ({ id }) => life.withdrawn.add(id));
    node.on('warning', (warning) => this.node === node && this.warnings.push(warning));
    this.node = node;
  }

  /** After a crash the node finds only what had been committed, since it goes on from a copy. */
  async stop(isCrash) {
    const { node } = this;
    this.node = undefined;
    if (isCrash && this.isOnDisk) {
      const from = this.#file;
      this.#files++;
      copyStore(from, this.#file);
    }
    node.removeAllListeners('metadata').removeAllListeners('withdrawn');
    await node.close();
    if (!this.isOnDisk) this.wipe();
  }

  hasWhole(id) {
    const info = this.node.getMetadata(id);
    return info !== undefined && (!info.dataId || this.node.getChunks(id).chunks.length > 0);
  }

  /** All that could grow: what the node reports of itself, and on disk the rows of each table. */
  sizes() {
    const { store, links, peers } = this.node.getStatus();
    const waiting = [
      ...links.map(({ requests, inFlight }) => requests + inFlight.count),
      ...peers.map(({ queued }) => queued),
    ];
    const sizes = { ...store, peers: peers.length, waiting: Math.max(0, ...waiting) };
    if (!this.isOnDisk) return sizes;
    const copy = `${this.#file}.copy`;
    copyStore(this.#file, copy);
    const database = new Sqlite(copy);
    database.pragma('locking_mode = EXCLUSIVE');
    const tables = database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'");
    for (const name of tables.pluck().all()) {
      sizes[`rows of ${name}`] = database.prepare(`SELECT count(*) FROM "${name}"`).pluck().get();
    }
    database.close();
    rmSync(copy);
    return sizes;
  }

  get #file() {
    return join(this.#world.folder, `${this.id}-${this.#files}.sqlite`);
  }
}

function copyStore(from, to) {
  for (const suffix of ['', '-wal']) {
    if (existsSync(from + suffix)) copyFileSync(from + suffix, to + suffix);
  }
}
