// How long an alert takes on the radio link, while two pictures are crossing it.

import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../common/clock.mjs';
import { time } from '../../common/format.mjs';
import { median } from '../../common/statistics.mjs';
import { LINKS } from '../../links/catalogue.mjs';
import { PLACE, startPair } from './pair.mjs';

const PICTURE_BYTES = 3e6;
const ALERT_BYTES = 200;
const INTERVAL = 1000;

/** Whether the team's application is waiting for the pictures in `getData`. */
const CASES = { 'Sent ahead': false, 'Waited for': true };

/** @param {{ quick?: boolean, seed: number }} options */
export async function measure({ quick, seed }) {
  const runs = Object.entries(CASES).map(async ([label, isAwaited]) => {
    const delays = await timeAlerts(quick ? 2 : 100, isAwaited, seed);
    const cells = [delays.told, delays.read].flatMap((all) => [median(all), Math.max(...all)]);
    return [label, ...cells.map(time)];
  });
  const heading = [
    'Pictures',
    'Alert, median',
    'Alert, worst',
    'Its data, median',
    'Its data, worst',
  ];
  return [heading, ...(await Promise.all(runs))];
}

async function timeAlerts(count, isAwaited, seed) {
  const { base, team, close } = await startPair({ ...LINKS.radio, seed });
  const delays = { told: [], read: [] };
  const publishedAt = [];
  team.on('metadata', async ({ id, metadata: { serial } }) => {
    if (serial === undefined) {
      if (isAwaited) team.getData(id, { timeout: 0 }).catch(() => {});
      return;
    }
    delays.told.push(now() - publishedAt[serial]);
    await team.getData(id, { timeout: 0 });
    delays.read.push(now() - publishedAt[serial]);
  });
  const publish = (metadata, bytes) =>
    base.addMessage({ group: 'g', metadata: { ...PLACE, ...metadata }, data: randomBytes(bytes) });

  const pictures = [
    await publish({ importance: 2 }, PICTURE_BYTES),
    await publish({ importance: 2 }, PICTURE_BYTES),
  ];
  await sleep(2 * INTERVAL);
  for (let serial = 0; serial < count; serial++) {
    publishedAt.push(now());
    await Promise.all([publish({ importance: 5, serial }, ALERT_BYTES), sleep(INTERVAL)]);
  }
  while (delays.read.length < count) await sleep(INTERVAL);
  const isBusy = pictures.some((id) => base.explain(id, 'team').state === 'in-flight');
  await close();
  if (!isBusy) throw new Error('No picture was in flight when the last alert had come.');
  return delays;
}
