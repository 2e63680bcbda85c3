// One end of a run on the radio link, inside its network namespace.

import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { DSPro } from '../../../dist/dspro/index.js';
import { now, sleepUntil } from '../../common/clock.mjs';
import { ADDRESSES } from '../../links/network.mjs';
import { tellParent } from './children.mjs';
import { following } from './ground.mjs';
import { ITEM_BYTES, plan } from './radio-workload.mjs';

const PORT = 7400;
const MOVE_INTERVAL = 500;
const LOOK_INTERVAL = 20;

const { role, adaptor, ...scenario } = JSON.parse(process.argv[2]);
const { items, waypoints, duration, positionAt } = plan(scenario);
/** When each item's data was all here. */
const arrivals = new Map();

async function startNode(config) {
  const listening = { enabled: true, port: PORT, interfaces: [ADDRESSES[role]] };
  const node = await DSPro.start({ nodeId: role, [adaptor]: listening, ...config });
  // The warning about credentials says nothing here: the namespace has no other way in.
  return node.on('warning', () => {});
}

/** Each resolves with the way to publish an item. */
const SOURCES = {
  async dspro() {
    const node = await startNode({});
    return ({ serial, place }) =>
      node.addMessage({
        group: 'g',
        metadata: { ...place, serial },
        data: randomBytes(ITEM_BYTES),
      });
  },

  /** Sends each item's data behind nothing but its number. */
  async everything() {
    const server = createServer({ noDelay: true });
    const client = once(server, 'connection');
    await once(server.listen(PORT, ADDRESSES.sender), 'listening');
    return ({ serial }) => {
      const data = randomBytes(ITEM_BYTES);
      data.writeUInt32BE(serial);
      client.then(([socket]) => socket.write(data));
    };
  },
};

/** Each resolves with the way to set out. */
const MOVERS = {
  async dspro() {
    const node = await startNode(following(waypoints));
    const awaited = new Map();
    node.on('metadata', ({ id, metadata }) => awaited.set(id, metadata.serial));
    return (start) => {
      node.addPeer({ host: ADDRESSES.sender, port: PORT });
      setInterval(() => node.context.setCurrentPosition(positionAt(now() - start)), MOVE_INTERVAL);
      // Asking with getData would hurry the data, and it is pre-staging that is measured.
      setInterval(() => {
        for (const [id, serial] of awaited) {
          if (node.getChunks(id).hasMoreChunks) continue;
          arrivals.set(serial, now());
          awaited.delete(id);
        }
      }, LOOK_INTERVAL);
    };
  },

  async everything() {
    return () => {
      const socket = connect(PORT, ADDRESSES.sender).on('readable', () => {
        for (let data = socket.read(ITEM_BYTES); data; data = socket.read(ITEM_BYTES)) {
          arrivals.set(data.readUInt32BE(), now());
        }
      });
    };
  },
};

const kind = adaptor ? 'dspro' : 'everything';
if (role === 'sender') {
  const publish = await SOURCES[kind]();
  await Promise.all(items.filter((item) => item.publishedAt === 0).map(publish));
  const start = await tellParent('ready');
  for (const item of items.filter(({ publishedAt }) => publishedAt > 0)) {
    await sleepUntil(start + item.publishedAt);
    publish(item);
  }
} else {
  const setOut = await MOVERS[kind]();
  const start = await tellParent('ready');
  setOut(start);
  await sleepUntil(start + duration);
  const relevant = items.filter((item) => item.isRelevant);
  const isInTime = ({ serial, reachedAt }) => arrivals.get(serial) <= start + reachedAt;
  await tellParent({
    relevant: relevant.length,
    inTime: relevant.filter(isInTime).length,
    irrelevant: [...arrivals.keys()].filter((serial) => !items[serial].isRelevant).length,
  });
}
