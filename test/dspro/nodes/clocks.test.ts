// Rules 4 and 7 of delivery: ids, clocks that disagree, and what a restart keeps.

import { describe, expect, test } from 'vitest';
import { alert, EAST, following, NORTH, names, onDisk, report, Simulation } from './simulation.js';

const YEAR = 365 * 86_400_000;
const CORNERS = {
  leftUpperLatitude: 6,
  leftUpperLongitude: 4,
  rightLowerLatitude: 4,
  rightLowerLongitude: 6,
};
const version = (name, more) => alert(name, { objectId: 'o', ...more });

describe.each([-YEAR, YEAR])('with a clock that is off by %i ms', (offset) => {
  async function pair(config = {}) {
    const sim = new Simulation();
    const [right, wrong] = [
      await sim.start('right', config),
      await sim.startOff(offset, 'wrong', config),
    ];
    sim.link(right, wrong);
    await sim.run();
    return { sim, right, wrong };
  }

  test('each version follows the one that its node held, and keeps its own timestamp', async () => {
    const { sim, right, wrong } = await pair();
    for (const [i, node] of [right, wrong, right, wrong].entries()) {
      await node.addMessage(version(`${i}`));
      await sim.run();
    }
    expect([names(wrong), names(right)]).toEqual([
      ['0', '2'],
      ['1', '3'],
    ]);
    expect(right.heard.metadata.at(-1).metadata.sourceTimestamp).toBe(
      sim.clock.now() - 1000 + offset,
    );
    const way = offset > 0 ? 'ahead of' : 'behind';
    expect(right.heard.warning).toEqual([
      expect.stringContaining(`"wrong" is about 365 days ${way}`),
    ]);
  });

  test('a relay ranks a lifetime as its publisher would', async () => {
    const { sim, right, wrong } = await pair();
    const far = await sim.start('far');
    sim.link(wrong, far);
    const id = await right.addMessage(alert('x', { expiry: 10_000 }));
    await sim.run(5000);
    const { value } = wrong.explain(id, 'far').ranks.find(({ name }) => name === 'expiration');
    expect(value).toBeCloseTo(5, 1);
  });

  test('an area of interest begins by the clock of the node that has it', async () => {
    const { sim, right, wrong } = await pair(following(EAST));
    wrong.context.addAreaOfInterest({
      name: 'a',
      ...CORNERS,
      startTime: sim.clock.now() + offset + 200_000,
    });
    await right.addMessage(report('later', 5, 5));
    await sim.run(199_000);
    expect(names(wrong)).toEqual([]);
    await sim.run(1100);
    expect(names(wrong)).toEqual(['later']);
  });

  test('a publisher that restarts without its store loses nothing, old or new', async () => {
    const { sim, right, wrong } = await pair();
    const ids = [await wrong.addMessage(alert('old')), await wrong.addMessage(version('first'))];
    await sim.run();
    await wrong.close();
    const reborn = await sim.start('wrong');
    ids.push(await reborn.addMessage(alert('new')), await reborn.addMessage(version('second')));
    sim.link(reborn, right);
    await sim.run();
    expect([new Set(ids).size, names(right).toSorted()]).toEqual([
      4,
      ['first', 'new', 'old', 'second'],
    ]);
    expect(String(await right.getData(right.getDSProIds('o')[0]))).toBe('second');
    expect(String(await right.getData(ids[0]))).toBe('old');
  });

  test.each([true, false])(
    'an area still begins in time when a clock is set right (its own: %s)',
    async (isOwn) => {
      const sim = new Simulation();
      let error = offset;
      const clock = { ...sim.clock, now: () => sim.clock.now() + error, uptime: sim.clock.now };
      const [a, r] = [
        await sim.start('a', {}, undefined, isOwn ? sim.clock : clock),
        await sim.start('r', following(NORTH)),
      ];
      const b = await sim.start('b', following(EAST), undefined, isOwn ? clock : sim.clock);
      sim.link(a, r);
      sim.link(r, b);
      await sim.run();
      b.context.addAreaOfInterest({ name: 'a', ...CORNERS, startTime: sim.clock.now() + 20_000 });
      await sim.run();
      error = 0;
      await sim.run(3000);
      await a.addMessage(report('later', 5, 5));
      await sim.run(15_000);
      expect(names(b)).toEqual([]);
      await sim.run(2000);
      expect(names(b)).toEqual(['later']);
    },
  );

  test('a lifetime does not change when the clock is set right', async () => {
    const sim = new Simulation();
    let error = offset;
    const clock = { ...sim.clock, now: () => sim.clock.now() + error, uptime: sim.clock.now };
    const node = await sim.start('a', {}, undefined, clock);
    const id = await node.addMessage(alert('x', { expiry: 10_000 }));
    await sim.run(2000);
    error = 0;
    await sim.run(7000);
    expect(node.getMetadata(id)).toBeDefined();
    await sim.run(2000);
    expect(node.getMetadata(id)).toBeUndefined();
  });
});

test('all agree on a version that its publisher has lost, even where it holds that of another node', async () => {
  const sim = new Simulation();
  const [early, keeper, other] = [await sim.startOff(YEAR, 'a'), ...(await sim.startAll('ko'))];
  const id = await early.addMessage(version('lost'));
  sim.link(early, keeper);
  await sim.run();
  await early.close();
  const reborn = await sim.start('a');
  await other.addMessage(version('rival'));
  for (const node of [reborn, keeper]) {
    sim.link(other, node);
    await sim.run(2000);
  }
  expect([reborn, keeper, other].map((node) => node.getDSProIds('o'))).toEqual([[id], [id], [id]]);
});

describe('two nodes with one id get a warning', () => {
  const WARNING = [expect.stringContaining('two nodes have the id "twin"')];

  async function twins() {
    const sim = new Simulation();
    const [a, b, first] = await sim.startAll(['a', 'b', 'twin']);
    await sim.run(10);
    sim.link(first, a);
    const second = await sim.start('twin');
    await sim.run();
    return { sim, a, b, first, second };
  }

  test('where they take turns at one link, but a restart does not', async () => {
    const { sim, a, first, second } = await twins();
    sim.link(second, a);
    await sim.run();
    expect(a.heard.warning).toEqual([]);
    sim.link(first, a);
    await sim.run();
    expect(a.heard.warning).toEqual(WARNING);
  });

  test('where they are at different relays', async () => {
    const { sim, a, b, second } = await twins();
    sim.link(a, b);
    sim.link(second, b);
    await sim.run(10_000);
    await second.addMessage(alert('x'));
    await sim.run();
    expect(a.heard.warning).toEqual(WARNING);
  });
});

test('a 0,0 fix gets a warning at its node and at the others', async () => {
  const sim = new Simulation();
  const nodes = await sim.startAll('ab');
  sim.link(...nodes);
  nodes[0].context.setCurrentPosition({ latitude: 0, longitude: 0 });
  await sim.run();
  for (const { heard } of nodes)
    expect(heard.warning).toEqual([expect.stringContaining('"a" is 0,0')]);
});

describe('a node with a store on disk', () => {
  const POLICY = {
    type: 'static',
    attribute: 'hazard',
    weight: 2,
    matches: [{ value: 'flood', rank: 9 }],
  };

  async function restart(before, after, change) {
    const [sim, disk] = [new Simulation(), onDisk()];
    const first = await sim.start('a', { ...disk, ...before });
    change(first.context);
    await first.close();
    return [first.context, (await sim.start('a', { ...disk, ...after })).context];
  }

  test('wakes with all that was set, and a program that sets it again changes nothing', async () => {
    const setUp = (context) => {
      context.registerPath({ id: 'main', waypoints: NORTH });
      context.setCurrentPath('main');
      context.setCurrentPosition(NORTH[2]);
      context.addUserId('ann');
      context.setRole('medic');
      context.addPolicy(POLICY);
    };
    const [first, second] = await restart({}, {}, (context) => {
      setUp(context);
      context.registerPath({ id: 'way home', waypoints: EAST });
    });
    expect(second.parts).toEqual(first.parts);
    setUp(second);
    expect(second.parts).toEqual(first.parts);
    second.setCurrentPath('way home');
    expect(second.parts.path.waypoints).toEqual(EAST);
  });

  test('takes what its configuration has changed since, and keeps the rest', async () => {
    const [before, after] = [
      following(EAST, { team: 'red', role: 'scout' }),
      following(NORTH, { team: 'blue', role: 'scout' }),
    ];
    const [, second] = await restart(before, after, (context) => {
      context.setTeamId('green');
      context.setRole('medic');
    });
    expect(second.parts).toMatchObject({
      info: { team: 'blue', role: 'medic' },
      path: { waypoints: NORTH },
    });
  });

  test('wakes with the last position of a silent node, near or far, and when it was heard', async () => {
    const [sim, disk] = [new Simulation(), onDisk()];
    const [first, r, t] = [await sim.start('a', disk), ...(await sim.startAll('rt'))];
    sim.link(first, r);
    sim.link(r, t);
    await sim.run();
    const heardAt = sim.clock.now() + 20;
    t.context.setCurrentPosition(NORTH[1]);
    await sim.run();
    await Promise.all([t.close(), sim.run(7_200_000)]);
    await first.close();
    const { peers } = (await sim.start('a', disk)).getStatus();
    expect(peers.find(({ nodeId }) => nodeId === 't')).toMatchObject({
      heardAt,
      relays: null,
      context: { progress: { position: NORTH[1] } },
    });
  });
});
