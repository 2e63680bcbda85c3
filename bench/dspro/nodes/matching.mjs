// How long a new context takes to be matched against a full store.

import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { DSPro } from '../../../dist/dspro/index.js';
import { now } from '../../common/clock.mjs';
import { time, whole } from '../../common/format.mjs';
import { median } from '../../common/statistics.mjs';
import { seeded } from '../random.mjs';
import { at, following, times } from './ground.mjs';

const SIDE_KM = 45;
const WAYPOINTS = 20;
const BATCH = 1000;
const NO_SOCKETS = { mockets: { enabled: false } };

/** @param {{ quick?: boolean, seed: number }} options */
export async function measure({ quick, seed }) {
  const random = seeded(seed);
  const source = await startNode('source', NO_SOCKETS);
  const rows = [['Stored', 'Useful distance', 'Matches', 'Time to match', 'Longest pause']];
  const addRow = async (stored, usefulDistance, repeats) => {
    const rounds = [];
    for (let i = 0; i < repeats; i++)
      rounds.push(await matchNewPeer(source, usefulDistance, random));
    const middle = (name) => median(rounds.map((round) => round[name]));
    const pause = Math.max(...rounds.map((round) => round.pause));
    const counts = [stored, middle('matches')].map(whole);
    rows.push([
      counts[0],
      `${usefulDistance / 1000} km`,
      counts[1],
      time(middle('took')),
      time(pause),
    ]);
  };

  const [small, large] = quick ? [2000, 4000] : [100_000, 1_000_000];
  await fill(source.node, small, random);
  await addRow(small, 1000, quick ? 1 : 7);
  await addRow(small, 100_000, quick ? 1 : 3);
  await fill(source.node, large - small, random);
  await addRow(large, 1000, quick ? 1 : 5);
  await source.node.close();
  return rows;
}

async function startNode(nodeId, config) {
  let attach;
  const start = async (host) => {
    attach = host.attach;
    return [];
  };
  const adaptors = [{ name: 'memory', start, close: async () => {} }];
  return { node: await DSPro.start({ nodeId, ...config }, { adaptors }), attach };
}

async function fill(node, count, random) {
  const message = () => ({
    group: 'g',
    metadata: {
      ...at(SIDE_KM * random(), SIDE_KM * random()),
      importance: Math.floor(5 * random()),
      dataName: 'A report of something',
      dataFormat: 'text/plain',
    },
  });
  for (let done = 0; done < count; done += BATCH) {
    await Promise.all(times(BATCH, () => node.addMessage(message())));
  }
}

/** From the link's start to the first item, which leaves only when the whole queue is in order. */
async function matchNewPeer(source, usefulDistance, random) {
  const middle = SIDE_KM * (0.2 + 0.6 * random());
  const waypoints = times(WAYPOINTS, (i) =>
    at((SIDE_KM * i) / (WAYPOINTS - 1), middle + 2 * random()),
  );
  const config = { ...following(waypoints), context: { threshold: 0, usefulDistance } };
  const peer = await startNode(undefined, { ...NO_SOCKETS, ...config });
  const pauses = monitorEventLoopDelay({ resolution: 1 });
  pauses.enable();
  await sleep(5);

  const start = now();
  await new Promise((onItem) => join(source, peer, onItem));
  const took = now() - start;
  await sleep(5);
  pauses.disable();

  const { peers, links } = source.node.getStatus();
  const { queued } = peers.find(({ nodeId }) => nodeId === peer.node.nodeId);
  await peer.node.close();
  return { took, pause: pauses.max / 1e6, matches: queued + links[0].inFlight.count };
}

/** A link that carries everything but items, so that the peer does no work. */
function join(source, peer, onItem) {
  const listeners = [];
  for (const [side, { attach }] of [source, peer].entries()) {
    attach({
      address: 'memory',
      listen: (listener) => listeners.push(listener),
      send(parts, { isOrdered }) {
        if (isOrdered) setImmediate(() => listeners[1 - side].frame(Buffer.concat(parts)));
        else onItem();
        return () => false;
      },
      figures: () => ({ sentBytes: 0, receivedBytes: 0 }),
      close: () => listeners[1 - side].closed(),
    });
  }
}
