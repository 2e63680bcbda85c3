// For a wider search: WORLD_SEEDS=0-9999 npx vitest run test/dspro/world

import { test } from 'vitest';
import { range } from '../../mocket/helpers.js';
import * as rules from './rules.js';
import { World } from './world.js';

/** Few worlds are large, so the usual run names one of 25 nodes. */
const LARGE = 3288;
const TIME_LIMIT = 300_000;

const [first, last = first] = (process.env.WORLD_SEEDS ?? '0-39').split('-').map(Number);
const SEEDS = range(last - first + 1).map((i) => first + i);
if (!process.env.WORLD_SEEDS) SEEDS.push(LARGE);

const LONG_CONTACT = 45_000;

test.each(SEEDS)(
  'the rules of delivery hold in world %i',
  async (seed) => {
    const world = new World(seed);
    try {
      await world.churn();
      world.connectAll();
      await world.clock.run(LONG_CONTACT);
      rules.checkAddressed(world);
      rules.checkSuperseded(world);
      rules.checkIdsAndLifetimes(world);
      rules.checkData(world);
      for (const from of world.stations) {
        const others = world.stations.filter((each) => each !== from);
        rules.checkDeliveredIsTrue(world, from, world.pick(others));
      }
      await rules.checkAtRest(world);
      await rules.checkOvertaking(world);
      rules.checkWarnings(world);
    } catch (error) {
      error.message += `\n${world.story.join('\n')}`;
      throw error;
    } finally {
      await world.close();
    }
  },
  TIME_LIMIT,
);
