// Rules 1 to 3 of delivery: what is addressed, what corrects, and what goes first.

import { describe, expect, test } from 'vitest';
import { pattern, range } from '../../mocket/helpers.js';
import { alert, hasData, names, onDisk, publishAll, report, Simulation } from './simulation.js';

const HOME = { latitude: 46, longitude: 8 };
const AWAY = { latitude: 47, longitude: 8 };
const SLOW = { bytesPerSecond: 10_000, delay: 20 };

const near = (name, importance, more = {}) =>
  report(name, HOME.latitude, HOME.longitude, {
    ...more,
    metadata: { importance, ...more.metadata },
  });
const to = (address, name = 'order', more = {}) =>
  report(name, 10, 10, { metadata: address, ...more });

/** Nodes with default settings. The last is at home, and the others are away. */
async function start(ids, configs = {}) {
  const sim = new Simulation();
  const nodes = await Promise.all([...ids].map((id) => sim.start(id, configs[id])));
  for (const node of nodes) node.context.setCurrentPosition(node === nodes.at(-1) ? HOME : AWAY);
  return [sim, ...nodes];
}

async function visit(sim, a, b) {
  const link = sim.link(a, b);
  await sim.run(2000);
  link.close();
  await sim.run();
}

describe('an addressed message', () => {
  test.each([
    { targetId: 't' },
    { targetId: 'ann' },
    { targetTeam: 'Red' },
    { targetRole: 'medic' },
  ])('to %j crosses a relay whatever its rank, and its sender hears so', async (address) => {
    const [sim, b, r, t] = await start('brt', { t: { context: { team: 'red', role: 'medic' } } });
    t.context.addUserId('ann');
    sim.link(b, r);
    sim.link(r, t);
    await sim.run();
    const id = await b.addMessage(to(address));
    await sim.run();
    expect([names(r), names(t), hasData(t, id)]).toEqual([[], ['order'], true]);
    expect(b.explain(id, 't')).toMatchObject({
      state: 'delivered',
      rule: 'addressed',
      reason: 'too-far',
      summary: expect.stringContaining('addressed to the peer'),
    });
  });

  test('passes from runner to runner for a node never met, and stops spreading once it has arrived', async () => {
    const [sim, b, p, q, x, t] = await start('bpqxt');
    const id = await b.addMessage(to({ targetId: 't' }, 'order', { data: pattern(30_000) }));
    for (const pair of [
      [b, p],
      [p, q],
      [q, t],
      [q, p],
      [p, b],
      [b, x],
    ])
      await visit(sim, ...pair);
    expect([names(t), names(p), names(q), x.getMetadata(id)]).toEqual([
      ['order'],
      [],
      [],
      undefined,
    ]);
    expect(await t.getData(id)).toEqual(pattern(30_000));
  });

  test.each([
    ['its last acknowledgement was lost', 'order', 35],
    ['the rest of its data went by the relay', pattern(30_000), 1000],
  ])('is known to be delivered by way of a relay, when %s', async (_, data, contact) => {
    const [sim, b, r, t] = await start('brt');
    const direct = sim.link(b, t, {
      ...SLOW,
      delay: 10,
      ...(contact < 100 && { bytesPerSecond: 1e9 }),
    });
    await sim.run();
    const id = await b.addMessage(to({ targetId: 't' }, 'order', { data }));
    await sim.run(contact);
    direct.close();
    await sim.run();
    expect([names(t), b.explain(id, 't').state]).toEqual([['order'], 'waiting']);
    sim.link(r, t);
    sim.link(b, r);
    await sim.run(10_000);
    expect([hasData(t, id), b.explain(id, 't').state]).toEqual([true, 'delivered']);
  });

  test('is not spread while there is a route', async () => {
    const [sim, b, x, t] = await start('bxt');
    sim.link(b, x);
    sim.link(b, t);
    await sim.run();
    await b.addMessage(to({ targetId: 't' }));
    await sim.run();
    expect([names(t), x.getStatus().store.messages]).toEqual([['order'], 0]);
  });

  test('crosses a hub that forwards no contexts', async () => {
    const [sim, b, h, t] = await start('bht', { h: { contextForwarding: false } });
    sim.link(b, h);
    sim.link(h, t);
    await b.addMessage(to({ targetId: 't' }));
    await sim.run();
    expect(names(t)).toEqual(['order']);
  });

  test.each([
    ['qualifiers', { t: { context: { qualifiers: 'importance > 3' } } }],
    ['never matches this data format', { b: { matchmaking: { excludedTypes: ['a/b'] } } }],
  ])('is held back by a filter, with a warning: %s', async (words, configs) => {
    const [sim, b, t] = await start('bt', configs);
    sim.link(b, t);
    await sim.run();
    await b.addMessage(to({ targetId: 't', importance: 1, dataFormat: 'a/b' }));
    await sim.run();
    expect([names(t), b.heard.warning]).toEqual([[], [expect.stringContaining(words)]]);
  });
});

describe('a node that was sent a version', () => {
  const alarm = near('alarm', 4, { objectId: 'o' });
  const allClear = report('false alarm', 10, 10, { objectId: 'o', metadata: { importance: 0 } });

  describe.each([
    ['its replacement', (b) => b.addMessage(allClear), ['alarm', 'false alarm'], 0],
    ['its cancellation', (b, id) => b.cancel(id), ['alarm'], 1],
    [
      'the cancellation of a later one',
      async (b) => b.cancel(await b.addMessage(allClear)),
      ['alarm'],
      1,
    ],
  ])('gets %s', (_, correct, expected, withdrawals) => {
    async function expectCorrected([sim, b, r, x, t], before, after) {
      const id = await b.addMessage(alarm);
      await before();
      expect(names(t)).toEqual(['alarm']);
      await correct(b, id);
      await after();
      await sim.run(3000);
      expect([names(t), names(r), names(x)]).toEqual([expected, [], []]);
      expect(t.heard.withdrawn).toEqual(Array(withdrawals).fill({ id, objectId: 'o' }));
    }

    test('by way of the relay that brought it', async () => {
      const world = await start('brxt');
      const [sim, b, r, , t] = world;
      const links = [];
      const before = async () => {
        links.push(sim.link(b, r), sim.link(r, t));
        await sim.run();
        links[0].close();
      };
      await expectCorrected(world, before, () => sim.link(b, r));
    });

    test('by another way, when that relay has gone', async () => {
      const world = await start('brxt');
      const [sim, b, r, x, t] = world;
      const before = async () => {
        sim.link(b, r);
        sim.link(r, t);
        await sim.run(2000);
        await r.close();
      };
      await expectCorrected(world, before, () => [sim.link(b, x), sim.link(x, t)]);
    });

    test('from a runner that never had the first', async () => {
      const world = await start('brxt');
      const [sim, b, , x, t] = world;
      const after = async () => {
        await visit(sim, b, x);
        await visit(sim, x, t);
      };
      await expectCorrected(world, () => visit(sim, b, t), after);
    });
  });

  test('is the only one to get it, and explain names the rule', async () => {
    const [sim, b, x, t] = await start('bxt', { t: { context: { qualifiers: 'importance > 3' } } });
    sim.link(b, x);
    sim.link(b, t);
    await b.addMessage(alarm);
    await sim.run();
    const id = await b.addMessage(allClear);
    await sim.run();
    expect(b.explain(id, 't')).toMatchObject({ state: 'delivered', rule: 'replacement' });
    expect([b.explain(id, 'x').state, x.getStatus().store.messages]).toEqual(['vetoed', 0]);
  });

  test('gets it although its acknowledgement was lost, and the sender has restarted', async () => {
    const config = onDisk();
    const [sim, first, t] = await start('bt', { b: config });
    sim.link(first, t, { delay: 100 });
    await sim.run();
    await first.addMessage(alarm);
    await sim.run(150);
    await first.close();
    const second = await sim.start('b', config);
    await second.addMessage(allClear);
    await visit(sim, second, t);
    expect(names(t)).toEqual(['alarm', 'false alarm']);
  });

  test('has it withdrawn if the replacement expires before they meet', async () => {
    const [sim, b, t] = await start('bt');
    const id = await b.addMessage(alarm);
    await visit(sim, b, t);
    await b.addMessage({ ...allClear, expiry: 2000 });
    await sim.run(5000);
    await visit(sim, b, t);
    expect(t.heard.withdrawn).toEqual([{ id, objectId: 'o' }]);
  });

  test('is told of a cancellation even after the publisher has evicted the message', async () => {
    const [sim, b, t] = await start('bt', { b: { storage: { maxBytes: 30_000 } } });
    const id = await b.addMessage(near('map', 4, { data: pattern(20_000) }));
    await visit(sim, b, t);
    await b.addMessage(report('next', 10, 10, { data: pattern(20_000) }));
    expect([b.getMetadata(id), await b.cancel(id), await b.cancel(id)]).toEqual([
      undefined,
      true,
      false,
    ]);
    await visit(sim, b, t);
    expect(t.heard.withdrawn).toEqual([{ id, objectId: undefined }]);
  });

  test('that it published itself is told when another node cancels the next', async () => {
    const [sim, b, t] = await start('bt');
    const id = await b.addMessage(alarm);
    await visit(sim, b, t);
    await t.cancel(await t.addMessage(allClear));
    await visit(sim, b, t);
    expect(b.heard.withdrawn).toEqual([{ id, objectId: 'o' }]);
  });

  test('keeps it if only a relay cancels', async () => {
    const [sim, b, r, t] = await start('brt');
    sim.link(b, r);
    sim.link(r, t);
    const id = await b.addMessage(alarm);
    await sim.run();
    expect(await r.cancel(id)).toBe(true);
    await sim.run();
    expect([names(t), t.heard.withdrawn]).toEqual([['alarm'], []]);
  });

  test('gets a track that has barely moved once it has stood still', async () => {
    const [sim, b, t] = await start('bt');
    sim.link(b, t);
    for (const latitude of [46.002, 46.002001]) {
      const track = { objectId: 't', mimeType: 'x-dspro/x-soi-track', metadata: { importance: 4 } };
      await b.addMessage(report(`${latitude}`, latitude, 8, track));
      await sim.run(10_000);
    }
    expect(names(t)).toEqual(['46.002']);
    await sim.run(21_000);
    expect(names(t)).toEqual(['46.002', '46.002001']);
  });
});

test.each([5000, 100_000])(
  'an update of %i bytes costs a mesh no more than its first version',
  async (size) => {
    const sim = new Simulation();
    const nodes = await sim.startAll('abcdef');
    const links = nodes.flatMap((a, i) => nodes.slice(0, i).map((b) => sim.link(a, b)));
    const total = () =>
      links.reduce((sum, link) => sum + link.figures().sentBytes + link.figures().receivedBytes, 0);
    await sim.run();
    const costs = [];
    for (const name of ['first', 'second']) {
      const before = total();
      const id = await nodes[0].addMessage(alert(name, { objectId: 'o', data: pattern(size) }));
      await sim.run(5000);
      expect(nodes.every((node) => hasData(node, id))).toBe(true);
      costs.push(total() - before);
    }
    expect(costs[1]).toBeLessThanOrEqual(1.01 * costs[0]);
    expect(costs[0]).toBeLessThan(5 * (1.05 * size + 2000));
  },
);

describe.each([
  ['an alert', near('small', 5)],
  ['a report of importance 4', near('small', 4)],
  ['an order', to({ targetId: 't' }, 'small')],
])('%s overtakes pictures', (_, message) => {
  test.each([
    ['that are sent ahead', 4, {}, false],
    ['that are waited for', 4, {}, true],
    ['that are alerts themselves', 5, {}, false],
    ['on a link that has no priorities', 4, { isFifo: true }, false],
  ])('%s', async (_, importance, shape, isAwaited) => {
    const [sim, b, t] = await start('bt');
    sim.link(b, t, { ...SLOW, ...shape });
    const pictures = await publishAll(
      b,
      range(2).map(() => near('picture', importance, { data: pattern(300_000) })),
    );
    await sim.run();
    if (isAwaited) for (const id of pictures) t.getData(id).catch(() => {});
    await sim.run(5000);
    const id = await b.addMessage(message);
    await sim.run(shape.isFifo ? 3000 : 300);
    expect([hasData(t, id), pictures.some((each) => hasData(t, each))]).toEqual([true, false]);
  });
});

test('a large object that changes faster than it can be sent still arrives', async () => {
  const [sim, b, t] = await start('bt');
  sim.link(b, t, SLOW);
  const whole = new Set();
  const ids = [];
  for (const n of range(60)) {
    ids.push(await b.addMessage(alert(`${n}`, { objectId: 'o', data: pattern(40_000) })));
    await sim.run(500);
    for (const id of ids) if (hasData(t, id)) whole.add(id);
  }
  await sim.run(10_000);
  expect([whole.size >= 4, hasData(t, ids.at(-1))]).toEqual([true, true]);
});
