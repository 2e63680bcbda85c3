import { explain } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { pick } from '../../../bench/dspro/random.mjs';
import { range } from '../../mocket/helpers.js';
import { at, box } from '../fixtures.js';
import { following, publishAll, Simulation } from './simulation.js';

const CENTRES = [
  at(0, 0),
  at(47, 8),
  at(-65, 179.99),
  at(70, -180),
  at(79.99, 20),
  at(89.97, 100),
  at(-90, 0),
];

/** Contexts and messages around one place, on a scale from a village to a continent. */
function scene(random, centre) {
  const metres = pick(random, [300, 3000, 50_000, 1_500_000]);
  const either = (...choices) => pick(random, choices);
  const spread = () => (either(1, 2, 6) * metres * (2 * random() - 1)) / 111_000;
  const wrap = (longitude) => ((((longitude + 180) % 360) + 360) % 360) - 180;
  const place = () => {
    const latitude = Math.max(-90, Math.min(90, centre.latitude + spread()));
    return at(
      latitude,
      wrap(centre.longitude + spread() / Math.max(0.01, Math.cos((latitude * Math.PI) / 180))),
    );
  };
  const area = (a = place(), b = place()) => box(a.latitude, a.longitude, b.latitude, b.longitude);

  const metadata = () => ({
    ...either(
      place,
      place,
      place,
      area,
      () => ({ ...place(), radius: metres * random() }),
      () => ({}),
    )(),
    ...either({}, {}, {}, { importance: 5 }, { targetRole: 'medic' }, { targetId: 'peer' }),
    ...either({}, { dataFormat: 'a/wide' }, { description: 'UAV' }),
  });
  const change = (context) => {
    context.setDefaultUsefulDistance(metres * random());
    context.setUsefulDistance('a/wide', either(0, 2) * metres * random());
    context.setRangeOfInfluence('UAV', either(0, 2) * metres * random());
    context.setStrictTarget(either(true, false));
    context.setRankingWeights({ coordinate: either(1, 1, 1, 1, 0) });
    context.registerPath({
      id: 'p',
      type: either(1, 1, 5),
      waypoints: range(either(1, 2, 5)).map(place),
    });
    context.setCurrentPath(either('p', 'p', null));
    either(
      () => {},
      () => context.setCurrentPosition(place()),
    )();
    either(
      () => {},
      () => context.addAreaOfInterest({ name: 'a', ...area() }),
    )();
  };
  return { metadata, change };
}

/** Returns the share of the messages that match. */
async function expectIndexToAgree(sim, source, peer, publish) {
  const link = sim.link(peer, source);
  await sim.run(100);
  await publish();
  const { messages, next } = await source.getMessageStates('peer', { limit: 10_000 });
  const copy = source.getNodeContext('peer');
  const matches = ({ metadata }) =>
    explain(metadata, copy, { now: sim.clock.now() }).summary.startsWith('Would be sent');
  const isOnItsWay = ({ state }) => ['queued', 'in-flight', 'delivered'].includes(state);
  expect([next, messages.filter((message) => matches(message) !== isOnItsWay(message))]).toEqual([
    null,
    [],
  ]);
  link.close();
  return messages.filter(matches).length / messages.length;
}

test.each(CENTRES)(
  'around %j the indexes find just what ranking everything does',
  async (centre) => {
    const sim = new Simulation(Math.round(centre.latitude + centre.longitude));
    const shares = [];
    for (const _ of range(8)) {
      const { metadata, change } = scene(sim.random, centre);
      const [source, peer] = [
        await sim.start('source'),
        await sim.start('peer', { context: { threshold: 0, role: 'medic' } }),
      ];
      const publish = () =>
        publishAll(
          source,
          range(60).map(() => ({ group: 'g', metadata: metadata() })),
        );
      change(peer.context);
      // Half are found in the store by a round, and half are matched as they are published.
      await publish();
      shares.push(await expectIndexToAgree(sim, source, peer, publish));
      await Promise.all([source.close(), peer.close()]);
    }
    expect(shares.some((share) => share > 0.1 && share < 0.9)).toBe(true);
  },
);

test('more messages in one spot than a query takes are all found', async () => {
  const sim = new Simulation();
  const source = await sim.start('source');
  const peer = await sim.start('peer', following([at(0, 0)]));
  await publishAll(
    source,
    range(2100).map(() => ({ group: 'g', metadata: at(0.001, 0.001) })),
  );
  expect(await expectIndexToAgree(sim, source, peer, () => {})).toBe(1);
});
