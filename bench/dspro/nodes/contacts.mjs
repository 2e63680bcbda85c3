// What it costs to get a picture across a link that is mostly down.

import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../common/clock.mjs';
import { percent } from '../../common/format.mjs';
import { LINKS } from '../../links/catalogue.mjs';
import { PLACE, startPair } from './pair.mjs';

const LOOK_INTERVAL = 50;
const MAX_CONTACTS = 40;

const SHAPES = { radio: LINKS.radio, 'radio without loss': { ...LINKS.radio, loss: 0 } };

/** @param {{ quick?: boolean, seed: number }} options */
export async function measure({ quick, seed }) {
  const plan = quick
    ? { bytes: 5e4, contact: 1000, gap: 500 }
    : { bytes: 5e6, contact: 20_000, gap: 60_000 };
  const runs = Object.entries(SHAPES).map(async ([label, shape]) => {
    const [unbroken, broken] = await Promise.all(
      [0, plan.gap].map((gap) => cross({ ...shape, seed }, { ...plan, gap })),
    );
    const extra = [
      broken.sent / unbroken.sent,
      broken.sent / plan.bytes,
      unbroken.sent / plan.bytes,
    ];
    return [label, String(broken.contacts), ...extra.map((ratio) => percent(ratio - 1, 1))];
  });
  const heading = [
    'Link',
    'Contacts',
    'Over an unbroken link',
    'Over the picture',
    'Unbroken, over the picture',
  ];
  return [heading, ...(await Promise.all(runs))];
}

/** Counts the UDP payload that both ends send, lost or not, in the gaps too. */
async function cross(shape, { bytes, contact, gap }) {
  const { base, team, link, close } = await startPair(shape);
  const data = randomBytes(bytes);
  const id = await base.addMessage({ group: 'g', metadata: { ...PLACE, importance: 3 }, data });
  const isThere = () => base.explain(id, 'team').state === 'delivered';
  let contacts = 0;
  while (!isThere()) {
    if (contacts++ === MAX_CONTACTS) throw new Error('The picture has not arrived.');
    link.reshape({ outage: false });
    for (const end = now() + contact; now() < end && !isThere(); ) await sleep(LOOK_INTERVAL);
    if (isThere() || gap === 0) continue;
    link.reshape({ outage: true });
    await sleep(gap);
  }
  const isIntact = team.getChunks(id).chunks[0]?.data.equals(data);
  const { toServer, toClient } = link.traffic();
  await close();
  if (!isIntact) throw new Error('The picture is said to be delivered, and is not there.');
  return { contacts, sent: toServer.bytes + toClient.bytes };
}
