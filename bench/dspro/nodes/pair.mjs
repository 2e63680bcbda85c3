// A base and a team with default settings, joined by an emulated link on loopback.

import { once } from 'node:events';
import { DSPro } from '../../../dist/dspro/index.js';
import { Relay } from '../../../dist/sim/index.js';
import { at, LOOPBACK } from './ground.mjs';

export const PLACE = at(1, 1);

/** @param {import('../../../dist/sim/index.js').RelayOptions} shape */
export async function startPair(shape) {
  const base = await DSPro.start({ nodeId: 'base', mockets: LOOPBACK });
  const link = new Relay(base.addresses.mockets[0].port, shape);
  const peers = [{ host: '127.0.0.1', port: link.port }];
  const team = await DSPro.start({ nodeId: 'team', mockets: { ...LOOPBACK, peers } });
  // That the other end cannot be reached during a gap is no news.
  team.on('warning', () => {});
  team.context.setCurrentPosition(PLACE);
  await once(base, 'positionUpdated');
  const close = () => Promise.all([base.close(), team.close(), link.close()]);
  return { base, team, link, close };
}
