import { describe, expect, test } from 'vitest';
import { pick } from '../../../bench/dspro/random.mjs';
import { range } from '../../mocket/helpers.js';
import {
  alert,
  countItems,
  EAST,
  following,
  hasData,
  NORTH,
  names,
  onDisk,
  publishAll,
  report,
  Simulation,
} from './simulation.js';

async function chain(config = {}) {
  const sim = new Simulation();
  const s = await sim.start('s', config);
  const r = await sim.start('r', { ...following(NORTH), ...config });
  const m = await sim.start('m', { ...following(EAST), ...config });
  const links = [sim.link(s, r), sim.link(m, r)];
  await sim.run();
  return { sim, s, r, m, links };
}

describe('contexts', () => {
  test('reach distant nodes, part by part, with events', async () => {
    const { sim, s, m } = await chain();
    m.context.setTeamId('blue');
    m.context.registerPath({ id: 'route', waypoints: NORTH });
    m.context.setCurrentPosition({ latitude: 0.1, longitude: 0, note: 'at the ford' });
    await sim.run();
    expect(s.getNodeContext('m').parts).toEqual(m.context.parts);
    expect(s.heard.pathRegistered.at(-1)).toMatchObject({
      nodeId: 'm',
      team: 'blue',
      path: { waypoints: NORTH },
    });
    expect(s.heard.positionUpdated.at(-1)).toMatchObject({ nodeId: 'm', note: 'at the ford' });
    expect([s.getPeerList(), s.heard.newPeer]).toMatchObject([['r'], [{ nodeId: 'r' }]]);
    expect(s.getStatus().peers.at(-1)).toMatchObject({ nodeId: 'm', relays: ['r'] });
  });

  test('go no farther than neighbours without forwarding', async () => {
    const { s } = await chain({ contextForwarding: false });
    expect(s.getStatus().peers.map(({ nodeId }) => nodeId)).toEqual(['r']);
  });

  test('a move costs under 45 bytes, and small ones are gathered', async () => {
    const { sim, s, m, links } = await chain();
    const before = links[1].frames.length;
    const fix = { latitude: 0.0001234, altitude: 512.3, timestamp: sim.clock.now() };
    for (const i of range(5)) {
      m.context.setCurrentPosition({ ...fix, longitude: (512_345 + 100 * i) / 1e7 });
      await sim.run(100);
    }
    expect(s.getNodeContext('m').parts.progress.position.longitude).toBe(0.0512345);
    await sim.run(5000);
    expect(s.getNodeContext('m').parts.progress.position).toEqual(
      m.context.parts.progress.position,
    );
    expect(links[1].frames.slice(before).map(({ length }) => length < 45)).toEqual([true, true]);
  });

  test('are not sent again on a new link, unless the node has restarted', async () => {
    const { sim, s, r, m, links } = await chain();
    const waypoints = range(500).map(() => ({ latitude: sim.random(), longitude: sim.random() }));
    m.context.registerPath({ id: 'route', waypoints });
    await sim.run();
    links[1].close();
    await sim.run();
    const again = sim.link(m, r);
    await sim.run();
    expect([links[1].bytes > 5000, again.bytes < 500]).toEqual([true, true]);

    await m.close();
    await sim.run();
    sim.link(await sim.start('m', { context: { role: 'medic' } }), r);
    await sim.run();
    expect(s.getNodeContext('m').parts).toMatchObject({ path: null, info: { role: 'medic' } });
    expect(r.heard.deadPeer).toMatchObject([{ nodeId: 'm' }, { nodeId: 'm' }]);
  });
});

describe('a relay', () => {
  test('carries what is not for it, and is told once it is', async () => {
    const { sim, s, r, m } = await chain();
    const id = await s.addMessage(report('east', 0, 0.15));
    await sim.run();
    expect(m.heard.metadata).toMatchObject([{ id, metadata: { source: 's', pedigree: 'r' } }]);
    expect([names(r), hasData(m, id), s.explain(id, 'm').state]).toEqual([[], true, 'relayed']);
    r.context.registerPath({ id: 'route', waypoints: EAST });
    await sim.run();
    expect(names(r)).toEqual(['east']);
  });

  test('holds messages for a node that is away, even once their source has gone', async () => {
    const { sim, s, r, m, links } = await chain();
    links[1].close();
    await sim.run(60_000);
    const id = await s.addMessage(report('east', 0, 0.15));
    await sim.run();
    await s.close();
    sim.link(m, r);
    await sim.run();
    expect([names(m), hasData(m, id)]).toEqual([['east'], true]);
    await sim.run(3_700_000);
    expect(m.getStatus().peers).toContainEqual(
      expect.objectContaining({ nodeId: 's', relays: null, nextHop: null }),
    );
  });

  test.each([
    [false, 1],
    [true, 0],
  ])(
    'with topologyExchange %s repeats %i items to a node that the source reaches',
    async (topologyExchange, repeats) => {
      const sim = new Simulation();
      const [a, b, c] = await sim.startAll('abc', { topologyExchange });
      sim.link(a, b);
      const [direct, sideways] = [sim.link(a, c, { delay: 100 }), sim.link(b, c)];
      await sim.run();
      await a.addMessage(alert('one', { data: '' }));
      await sim.run();
      expect(countItems(sideways)).toBe(repeats);

      await a.addMessage(alert('two'));
      await sim.run(50);
      direct.close();
      await sim.run();
      expect(names(c)).toEqual(['one', 'two']);
    },
  );
});

describe('a link', () => {
  test('that breaks loses nothing, and repeats only what was in flight', async () => {
    const sim = new Simulation();
    const [a, b] = await sim.startAll('ab');
    const ids = await publishAll(
      a,
      range(100).map((i) => alert(`${i}`, { data: Buffer.alloc(2000) })),
    );
    let bytes = 0;
    for (const _ of range(8)) {
      const link = sim.link(a, b, { bytesPerSecond: 10_000, delay: 50 });
      await sim.run(3700);
      link.close();
      await sim.run(10);
      bytes += link.bytes;
    }
    expect(names(b).toSorted()).toEqual(range(100).map(String).toSorted());
    expect(ids.every((id) => hasData(b, id))).toBe(true);
    expect(bytes).toBeLessThan(1.15 * 200_000);
  });

  test.each([
    ['red', 'red', true],
    ['red', 'r*', true],
    ['red', 'blue', false],
    ['red', undefined, false],
  ])('between session keys %s and %s carries messages: %s', async (first, second, talks) => {
    const sim = new Simulation();
    const [a, b] = [
      await sim.start('a', { sessionKey: first }),
      await sim.start('b', { sessionKey: second }),
    ];
    await a.addMessage(alert('x'));
    const link = sim.link(a, b);
    await sim.run(2000);
    expect([names(b).length > 0, link.frames.length > 1]).toEqual([talks, talks]);
    expect(b.heard.warning).toEqual(
      talks ? [] : ['refused "a" over memory: it has another session key'],
    );
  });

  test('is dialled with back-off, and again once it is lost', async () => {
    const sim = new Simulation();
    const b = await sim.start('b');
    const [attempts, links] = [[], []];
    const a = await sim.start('a', {}, async () => {
      if (attempts.push(sim.clock.now()) <= 8) throw new Error('no answer');
      links.push(sim.dial(b));
      return links.at(-1);
    });
    a.addPeer({ host: 'b', port: 1 });
    await sim.run(60_000);
    const pauses = attempts.slice(1).map((time, i) => time - attempts[i]);
    expect([pauses.length, pauses[0] <= 250, pauses[7] >= 2500, pauses[7] <= 5000]).toEqual([
      8,
      true,
      true,
      true,
    ]);
    expect(a.heard.warning).toEqual(['cannot reach b:1 over memory, and keeps trying: no answer']);
    links[0].close();
    await sim.run(300);
    expect([links.length, a.getPeerList()]).toEqual([2, ['b']]);
  });

  test('that both ends dial settles as one', async () => {
    const sim = new Simulation();
    const a = await sim.start('a', {}, async () => sim.dial(b));
    const b = await sim.start('b', {}, async () => sim.dial(a));
    for (const node of [a, b]) node.addPeer({ host: 'other', port: 1 });
    await sim.run(60_000);
    expect([a.getPeerList(), b.getPeerList()]).toEqual([['b'], ['a']]);
    expect(a.heard.deadPeer.length + b.heard.deadPeer.length).toBeLessThanOrEqual(2);
  });
});

test.each(range(8))(
  'in a mesh that churns and restarts, each node gets just its own, once (seed %i)',
  async (seed) => {
    const sim = new Simulation(seed);
    const { random } = sim;
    const configs = range(7).map((i) => ({
      ...following([{ latitude: i, longitude: 1 }]),
      ...(i < 2 && onDisk()),
      topologyExchange: seed % 2 === 1,
      scheduler: { replication: random() < 0.5 ? 'data' : 'metadata' },
    }));
    const nodes = await Promise.all(configs.map((config, i) => sim.start(`n${i}`, config)));
    const earlier = nodes.map(() => []);
    const expected = nodes.map(() => []);
    const links = new Map();
    const join = (i, j) => {
      const shape = {
        bytesPerSecond: 20_000,
        delay: 5 + 50 * random(),
        jitter: () => 200 * random(),
      };
      links.get(`${i}-${j}`)?.close();
      links.set(`${i}-${j}`, sim.link(nodes[i], nodes[j], shape));
    };

    for (const step of range(120)) {
      const i = pick(random, range(6));
      const j = pick(random, range(7).slice(i + 1));
      const [from, to] = random() < 0.5 ? [i, j] : [j, i];
      const chance = random();
      if (chance < 0.25) join(i, j);
      else if (chance < 0.4) pick(random, [...links.values()])?.close();
      else if (chance < 0.5 && i < 2) {
        await nodes[i].close();
        earlier[i].push(...names(nodes[i]));
        nodes[i] = await sim.start(`n${i}`, configs[i]);
      } else {
        const id = await nodes[from].addMessage(
          report(`${step}`, to, 1, { data: Buffer.alloc(1500) }),
        );
        expected[to].push({ id, name: `${step}` });
      }
      await sim.run(300 * random());
    }
    for (const i of range(6)) join(i, i + 1);
    await sim.run(45_000);

    for (const [i, node] of nodes.entries()) {
      expect([...earlier[i], ...names(node)].toSorted()).toEqual(
        expected[i].map(({ name }) => name).toSorted(),
      );
      expect(expected[i].filter(({ id }) => !hasData(node, id))).toEqual([]);
      expect(node.heard.warning).toEqual([]);
    }
    const traffic = () => [...links.values()].map((link) => link.figures());
    const settled = traffic();
    await sim.run(60_000);
    expect(traffic()).toEqual(settled);
  },
);
