import { seeded } from '../../../bench/dspro/random.mjs';
import { temporaryFiles } from '../../config/files.js';
import { EQUATOR } from '../fixtures.js';
import { MemoryLink } from './memory-link.js';
import { startRecorded } from './start.js';
import { VirtualClock } from './virtual-clock.js';

/** Real nodes, with no sockets and no real time. */
export class Simulation {
  clock = new VirtualClock();
  random;
  #hosts = new Map();

  constructor(seed = 1) {
    this.random = seeded(seed);
  }

  /** `dial` stands in for the adaptor's own. */
  async start(nodeId, config = {}, dial = undefined, clock = this.clock) {
    let own = null;
    const adaptor = {
      name: 'memory',
      start: async (host) => {
        own = host;
        return [];
      },
      dial,
      close: async () => {},
    };
    const node = await startRecorded(
      { nodeId, mockets: { enabled: false }, ...config },
      { adaptors: [adaptor], clock, random: this.random },
    );
    this.#hosts.set(node, own);
    return node;
  }

  /** A node whose clock is wrong by so many milliseconds. */
  startOff(offset, nodeId, config = {}) {
    const clock = { ...this.clock, now: () => this.clock.now() + offset };
    return this.start(nodeId, config, undefined, clock);
  }

  startAll(names, config = {}) {
    return Promise.all([...names].map((name) => this.start(name, config)));
  }

  /** Returns the first node's end. */
  link(a, b, shape = {}) {
    const end = this.dial(b, shape);
    this.#hosts.get(a).attach(end);
    return end;
  }

  /** A link to a node, whose other end is the caller's. */
  dial(node, shape = {}, provenName = undefined) {
    const [near, far] = MemoryLink.pair(this.clock, shape);
    far.provenName = provenName;
    this.#hosts.get(node).attach(far);
    return near;
  }

  run(duration = 1000) {
    return this.clock.run(duration);
  }

  /** Lets time pass while a call waits. */
  async settle(promise, duration = 1000) {
    promise.catch(() => {});
    await this.run(duration);
    return promise;
  }
}

export function onDisk() {
  return { storage: { persistent: true, file: temporaryFiles({})('node.sqlite') } };
}

/** Four segments of 11 km, eastwards along the equator or northwards from its start. */
export const EAST = EQUATOR;
export const NORTH = EAST.map(({ longitude }) => ({ latitude: longitude, longitude: 0 }));

export function following(waypoints, context = {}) {
  return {
    context: { threshold: 3, ...context },
    route: { id: 'route', waypoints, current: true, startAtFirstWaypoint: true },
  };
}

export function report(dataName, latitude, longitude, more = {}) {
  const { metadata, ...rest } = more;
  return {
    group: 'g',
    metadata: { dataName, latitude, longitude, ...metadata },
    data: dataName,
    ...rest,
  };
}

/** Top importance matches every node, wherever it is. */
export function alert(dataName, more = {}) {
  return {
    group: 'g',
    data: dataName,
    ...more,
    metadata: { dataName, importance: 5, ...more.metadata },
  };
}

export function publishAll(node, messages) {
  return Promise.all(messages.map((message) => node.addMessage(message)));
}

/** What came from other nodes, in order. */
export function names(node) {
  const received = node.heard.metadata.filter(({ queryId }) => queryId !== 'loopback');
  return received.map(({ metadata }) => metadata.dataName);
}

export function hasData(node, id) {
  return node.getMetadata(id) !== undefined && node.getChunks(id).chunks.length > 0;
}

/** The id that comes so many after, or before, another of its group. A message's data has the one before. */
export function idAfter(id, count) {
  return id.replace(/\d+$/, (sequence) => String(Number(sequence) + count));
}

/** A frame's type is in its first byte. */
export function countItems(link) {
  return link.frames.filter((frame) => (frame[0] & 0x3f) === 7).length;
}
