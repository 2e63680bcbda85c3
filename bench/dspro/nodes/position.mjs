// What a position update costs on the wire.

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { DSPro } from '../../../dist/dspro/index.js';
import { Relay } from '../../../dist/sim/index.js';
import { at, following, LOOPBACK } from './ground.mjs';

const IP_AND_UDP = 28;
/** Long enough for each update to be acknowledged by itself. */
const INTERVAL = 60;

const FIXES = {
  'Latitude and longitude': () => ({}),
  'With altitude and time': () => ({ altitude: 512.3, timestamp: Date.now() }),
};

/** @param {{ quick?: boolean }} options */
export async function measure({ quick }) {
  const updates = quick ? 3 : 50;
  const base = await DSPro.start({ mockets: LOOPBACK });
  const link = new Relay(base.addresses.mockets[0].port);
  const peers = [{ host: '127.0.0.1', port: link.port }];
  const mover = await DSPro.start({
    ...following([at(0, 0), at(100, 7)]),
    mockets: { ...LOOPBACK, peers },
  });
  await once(base, 'pathRegistered');
  // The search for the path's MTU is not the updates' doing.
  await sleep(quick ? 0 : 2000);

  const counters = () => {
    const { toServer, toClient } = link.traffic();
    const frames = mover.getStatus().links[0].sentBytes;
    return [
      frames,
      toServer.bytes,
      toServer.bytes + IP_AND_UDP * toServer.datagrams,
      toClient.bytes,
    ];
  };
  const rows = [
    ['Bytes for each update', 'Frame', 'UDP payload', 'With IP and UDP', 'UDP payload back'],
  ];
  let east = 0;
  for (const [label, extras] of Object.entries(FIXES)) {
    const before = counters();
    for (let i = 0; i < updates; i++) {
      east += 0.5;
      mover.context.setCurrentPosition({ ...at(east, 0.07 * east + 0.01), ...extras() });
      await Promise.all([once(base, 'positionUpdated'), sleep(INTERVAL)]);
    }
    rows.push([label, ...counters().map((sum, i) => ((sum - before[i]) / updates).toFixed(0))]);
  }
  link.close();
  await Promise.all([base.close(), mover.close()]);
  return rows;
}
