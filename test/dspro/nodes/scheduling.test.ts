import { describe, expect, test } from 'vitest';
import { range } from '../../mocket/helpers.js';
import {
  alert,
  EAST,
  following,
  hasData,
  NORTH,
  names,
  publishAll,
  report,
  Simulation,
} from './simulation.js';

const SLOW = { bytesPerSecond: 10_000, delay: 50 };
const bulky = (size = 5000) => ({ data: Buffer.alloc(size) });

/** A source that holds the messages before it meets a mover. */
async function meet(messages, { source = {}, mover = following(EAST), shape = {} } = {}) {
  const sim = new Simulation();
  const [s, m] = [await sim.start('s', source), await sim.start('m', mover)];
  const ids = await publishAll(s, messages);
  return { sim, s, m, ids, link: sim.link(s, m, shape) };
}

describe('the order', () => {
  const messages = [
    report('later but vital', 0, 0.25, { metadata: { importance: 4.9, sourceReliability: 10 } }),
    report('off the route', 0.1, 0.05),
    report('second', 0, 0.06, { metadata: { importance: 1 } }),
    report('first', 0, 0.03, { metadata: { importance: 1 } }),
  ];

  test.each([
    [true, ['first', 'second', 'later but vital']],
    [false, ['later but vital', 'first', 'second']],
  ])('with enforceTiming %s is %j', async (enforceTiming, expected) => {
    const { sim, m } = await meet(messages, { source: { scheduler: { enforceTiming } } });
    await sim.run();
    expect(names(m)).toEqual(expected);
  });

  test.each([
    [{ scheduler: { threshold: 8 } }, ['later but vital']],
    [{ matchmaking: { enabled: false } }, []],
  ])('leaves out what %j does', async (source, expected) => {
    const { sim, s, m } = await meet(messages, { source });
    await sim.run();
    await s.addMessage(messages[3]);
    await sim.run();
    expect(names(m)).toEqual(expected);
  });

  test('lets an urgent message, and data that is waited for, overtake a backlog', async () => {
    const backlog = range(40).map((i) => report(`b${i}`, 0, 0.3 + i / 1000, bulky()));
    const { sim, s, m, ids } = await meet(backlog, { shape: SLOW });
    await sim.run(3000);
    await s.addMessage(alert('urgent'));
    const data = m.getData(ids.at(-1));
    await sim.run(900);
    expect(names(m)).toContain('urgent');
    expect(await data).toHaveLength(5000);
    expect(ids.filter((id) => hasData(m, id)).length).toBeLessThan(10);
  });
});

describe('a new context', () => {
  const both = range(30).flatMap((i) => [
    report('east', 0, 0.05 + i / 100, bulky()),
    report('north', 0.05 + i / 100, 0, bulky()),
  ]);
  const count = (m, name) => names(m).filter((each) => each === name).length;

  async function turnNorth(scheduler) {
    const { sim, m, ids } = await meet(both, { source: { scheduler }, shape: SLOW });
    await sim.run(2000);
    m.context.registerPath({ id: 'route', waypoints: NORTH });
    return { sim, m, ids };
  }

  test.each([
    [{ queueReplacement: 'all' }, 4, 10],
    [{ queueReplacement: 'low', lowTimeRank: 5 }, 25, 26],
    [{ queueReplacement: 'none' }, 30, 30],
  ])('with %j leaves %i to %i of the old route to be sent', async (replacement, least, most) => {
    const { sim, m } = await turnNorth({ replication: 'data', ...replacement });
    await sim.run(60_000);
    expect(count(m, 'north')).toBe(30);
    expect(count(m, 'east')).toBeGreaterThanOrEqual(least);
    expect(count(m, 'east')).toBeLessThanOrEqual(most);
  });

  test('reorders data that was asked for under the old one', async () => {
    const { sim, m, ids } = await turnNorth({});
    await sim.run(19_000);
    const held = (parity) => ids.filter((id, i) => i % 2 === parity && hasData(m, id)).length;
    expect([count(m, 'east'), held(1)]).toEqual([30, 30]);
    expect(held(0)).toBeLessThan(15);
  });

  test('brings what a move, an area or a lower threshold now lets through, once', async () => {
    const messages = [report('ahead', 0, 0.39), report('aside', 5, 5), report('dull', 0.008, 0.31)];
    const { sim, m } = await meet(messages, { mover: following(EAST, { threshold: 7 }) });
    const steps = [
      () => {},
      () => m.context.setCurrentPosition(EAST[3]),
      () =>
        m.context.addAreaOfInterest({
          name: 'a',
          leftUpperLatitude: 6,
          leftUpperLongitude: 4,
          rightLowerLatitude: 4,
          rightLowerLongitude: 6,
        }),
      () => m.context.setSelectivity(1),
    ];
    for (const [i, step] of steps.entries()) {
      step();
      await sim.run();
      expect(names(m)).toEqual(['ahead', 'aside', 'dull'].slice(0, i));
    }
  });

  test('keeps only the best of a group under a qualifier with ]', async () => {
    const reading = (name, informationContent) =>
      alert(name, { metadata: { dataFormat: 'a/b', informationContent } });
    const mover = { context: { qualifiers: 'dataFormat ] informationContent' } };
    const { sim, s, m } = await meet([reading('good', 7), reading('poor', 2)], { mover });
    for (const message of [reading('fair', 5), reading('best', 9)]) {
      await sim.run();
      await s.addMessage(message);
    }
    await sim.run();
    expect(names(m)).toEqual(['good', 'best']);
  });
});

describe('a newer version', () => {
  const version = (n, size, objectId = 'o') =>
    alert(`${objectId}${n}`, { objectId, ...bulky(size) });

  test('replaces the older in the store, and an older one that comes late is not sent', async () => {
    const stale = alert('stale', { objectId: 'o', metadata: { sourceTimestamp: 5 } });
    const { sim, s, m, ids } = await meet([...range(12).map((n) => version(n, 1)), stale]);
    await sim.run();
    expect([names(m), s.getDSProIds('o')]).toEqual([['o11'], [ids[11]]]);
    await sim.run(62_000);
    expect(s.getStatus().store.messages).toBe(1);
  });

  test.each([
    [7000, 300, 1, 12_000],
    [100_000, 1000, 0, 125_000],
  ])('of %i bytes replaces the older in flight', async (size, delay, withdrawn, mostBytes) => {
    const source = { scheduler: { replication: 'data' } };
    const { sim, s, m, link } = await meet([version(1, size)], { source, shape: SLOW });
    await sim.run(delay);
    const id = await s.addMessage(version(2, size));
    await sim.run(15_000);
    expect([names(m), hasData(m, id), link.withdrawn]).toEqual([['o2'], true, withdrawn]);
    expect(link.bytes).toBeLessThan(mostBytes);
  });

  test.each(['metadata', 'data'])(
    'gets through in %s mode when updates outrun the link',
    async (replication) => {
      const { sim, s, m } = await meet([], { source: { scheduler: { replication } }, shape: SLOW });
      const whole = [];
      m.on('metadata', ({ id, objectId }) => hasData(m, id) && whole.push(objectId));
      for (const n of range(150)) {
        await publishAll(
          s,
          [...'pqrstu'].map((objectId) => version(n, 5000, objectId)),
        );
        await sim.run(200);
      }
      for (const objectId of 'pqrstu') {
        expect(whole.filter((each) => each === objectId).length).toBeGreaterThanOrEqual(4);
      }
      await sim.run(10_000);
      expect(names(m)).toEqual(expect.arrayContaining([...'pqrstu'].map((name) => `${name}149`)));
    },
  );

  test('of a track is not sent if it has barely moved', async () => {
    const { sim, s, m } = await meet([]);
    for (const longitude of [0.05, 0.0501, 0.03]) {
      await sim.run();
      await s.addMessage(
        report(`${longitude}`, 0, longitude, { objectId: 't', mimeType: 'x-dspro/x-soi-track' }),
      );
    }
    await sim.run();
    expect(names(m)).toEqual(['0.05', '0.03']);
  });
});

test.each([
  [1200, 200, 200],
  [32_000, 50, 4000],
  [1_000_000, 300, 20_000],
])('pacing fills a link of %i bytes a second and %i ms', async (bytesPerSecond, delay, size) => {
  const messages = range(Math.ceil((20 * bytesPerSecond) / size)).map(() =>
    alert('x', bulky(size)),
  );
  const { sim, s, link } = await meet(messages, {
    source: { scheduler: { replication: 'data' } },
    shape: { bytesPerSecond, delay },
  });
  await sim.run(9000);
  const before = link.bytes;
  await sim.run(5000);
  expect((link.bytes - before) / 5).toBeGreaterThan(0.9 * bytesPerSecond);
  expect(s.getStatus().links[0].inFlight.bytes).toBeLessThan(Math.max(3 * bytesPerSecond, 8192));
  expect(link.bytes).toBeLessThan(messages.length * size);
});

test('negative feedback changes what is sent', async () => {
  const batch = (round) =>
    range(40).map((i) =>
      report(`${round}`, 0.002, 0.05, { mimeType: i % 2 ? 'text/gossip' : 'text/news' }),
    );
  const { sim, s, m } = await meet(batch(1), { mover: following(EAST, { threshold: 6 }) });
  await sim.run();
  for (const { id, metadata } of m.heard.metadata.splice(0, 40)) {
    await (metadata.dataFormat === 'text/news' ? m.getData(id) : m.notUseful(id));
  }
  await sim.run();
  await publishAll(s, batch(2));
  await sim.run();
  expect(m.heard.metadata.map(({ metadata }) => metadata.dataFormat)).toEqual(
    Array(20).fill('text/news'),
  );
});

describe('an operator', () => {
  test('sees each message’s state, the queue and the link', async () => {
    const messages = [
      report('dull', 0.008, 0.39),
      report('far', 9, 9),
      report('cancelled', 0, 0.01),
      ...range(5).map((i) => report(`${i}`, 0, 0.01 * (i + 1), bulky(8000))),
    ];
    const { sim, s, ids } = await meet(messages, {
      source: { scheduler: { replication: 'data' } },
      shape: SLOW,
    });
    await s.cancel(ids[2]);
    await sim.run(1200);
    const first = await s.getMessageStates('m', { limit: 5 });
    const second = await s.getMessageStates('m', { cursor: first.next });
    expect([...first.messages, ...second.messages].map(({ state }) => state).reverse()).toEqual([
      ...['below-threshold', 'vetoed', 'withdrawn', 'delivered'],
      ...['in-flight', 'in-flight', 'in-flight', 'queued'],
    ]);
    expect(second.next).toBeNull();
    expect(s.getQueue('m').map(({ id }) => id)).toEqual(ids.slice(-1));
    expect(s.explain(ids[1], 'm')).toMatchObject({
      state: 'vetoed',
      reason: 'too-far',
      ranks: { length: 8 },
    });
    expect(s.getStatus()).toMatchObject({
      links: [{ nodeId: 'm', adaptor: 'memory', inFlight: { count: 3 } }],
      peers: [{ nodeId: 'm', relays: [], nextHop: 'm', queued: 1 }],
    });
    expect(() => s.getQueue('nobody')).toThrow('no peer nobody');
  });

  test.each([
    [true, ['reaches-threshold', 'too-far']],
    [false, []],
  ])('with instrument %s is given the log %j', async (instrument, reasons) => {
    const { sim, s } = await meet([], { source: { instrument } });
    const log = [];
    s.on('match', (entry) => log.push(entry));
    await sim.run();
    await publishAll(s, [report('near', 0, 0.01), report('far', 9, 9)]);
    expect(log).toMatchObject(
      reasons.map((reason) => ({ reason, peer: 'm', weights: { time: 1 } })),
    );
  });
});
