// Rules 5 and 6 of delivery: every contact makes progress, and "delivered" is true.

import { expect, test } from 'vitest';
import { pattern, range } from '../../mocket/helpers.js';
import { alert, hasData, onDisk, report, Simulation } from './simulation.js';

const SLOW = { bytesPerSecond: 20_000, delay: 20 };
const PICTURE = pattern(200_000);
const picture = alert('picture', { data: PICTURE });

/** Returns the bytes that the first node sent. */
async function contact(sim, a, b, duration, shape = SLOW) {
  const link = sim.link(a, b, shape);
  await sim.run(duration);
  link.close();
  await sim.run(100);
  return link.bytes;
}

test('data resumes over short contacts and restarts, and is delivered only when it is all there', async () => {
  const sim = new Simulation();
  const config = onDisk();
  const a = await sim.start('a');
  const id = await a.addMessage(picture);
  const shape = { ...SLOW, jitter: () => 300 * sim.random() };
  let [bytes, isThere] = [0, false];
  for (let contacts = 0; !isThere; contacts++) {
    expect(contacts).toBeLessThan(6);
    const b = await sim.start('b', config);
    bytes += await contact(sim, a, b, 4000, shape);
    isThere = hasData(b, id);
    expect(a.explain(id, 'b').state).toBe(isThere ? 'delivered' : 'waiting');
    if (isThere) expect((await b.getData(id)).equals(PICTURE)).toBe(true);
    await b.close();
  }
  expect(bytes).toBeLessThan(1.15 * PICTURE.length);
});

test('data resumes from another holder, which need not match, and the first sender hears of it', async () => {
  const sim = new Simulation();
  const [a, b] = await sim.startAll('ab');
  const other = await sim.start('other', { matchmaking: { enabled: false } });
  const id = await a.addMessage(picture);
  await contact(sim, a, other, 1000, {});
  const bytes = (await contact(sim, a, b, 5000)) + (await contact(sim, other, b, 7000));
  expect([hasData(b, id), a.explain(id, 'b').state]).toEqual([true, 'waiting']);
  expect(bytes).toBeLessThan(1.08 * PICTURE.length);
  expect(await contact(sim, a, b, 1000)).toBeLessThan(1000);
  expect(a.explain(id, 'b').state).toBe('delivered');
});

test.each([false, true])(
  'data comes from one of several holders at a time (waited for: %s)',
  async (isAwaited) => {
    const sim = new Simulation();
    const [a, b, c, d] = await sim.startAll('abcd');
    const id = await a.addMessage(picture);
    for (const holder of [b, c]) await contact(sim, a, holder, 1000, {});
    if (isAwaited) d.getData(id).catch(() => {});
    const links = [a, b, c].map((holder) => sim.link(holder, d, SLOW));
    await sim.run(15_000);
    expect(hasData(d, id)).toBe(true);
    expect(links.reduce((sum, link) => sum + link.bytes, 0)).toBeLessThan(1.25 * PICTURE.length);
  },
);

test('a holder that has since evicted the data says so, and another is asked', async () => {
  const sim = new Simulation();
  const [a, c] = await sim.startAll('ac', { matchmaking: { enabled: false } });
  const b = await sim.start('b', { storage: { maxBytes: 250_000 } });
  const id = await b.addMessage(picture);
  await contact(sim, b, a, 1000, {});
  await contact(sim, b, c, 2000);
  await b.addMessage(alert('next', { data: PICTURE, metadata: { targetId: 'b' } }));
  sim.link(b, c);
  await sim.run();
  sim.link(a, c);
  await sim.run(3000);
  expect([hasData(b, id), hasData(c, id)]).toEqual([false, true]);
});

test('a relay that has only the metadata has not been relayed to', async () => {
  const sim = new Simulation();
  const [a, r, b] = await sim.startAll('arb');
  sim.link(a, r, SLOW);
  sim.link(r, b, SLOW);
  await sim.run();
  const id = await a.addMessage(picture);
  const states = [];
  for (const _ of range(4)) {
    await sim.run(7000);
    states.push([a.explain(id, 'b').state, r.explain(id, 'b').state]);
  }
  expect(states).toEqual([
    ['in-flight', 'waiting'],
    ['relayed', 'in-flight'],
    ['relayed', 'delivered'],
    ['relayed', 'delivered'],
  ]);
});

test('a cancellation stops a transfer', async () => {
  const sim = new Simulation();
  const [a, b] = await sim.startAll('ab');
  const link = sim.link(a, b, SLOW);
  const id = await a.addMessage(picture);
  await sim.run(2000);
  await a.cancel(id);
  await sim.run(20_000);
  expect([b.heard.withdrawn.length, link.bytes < 80_000]).toEqual([1, true]);
});

test('a node is told when nobody has the data of what it was told of', async () => {
  const sim = new Simulation();
  const [a, b] = await sim.startAll('ab');
  const id = await a.addMessage(picture);
  await contact(sim, a, b, 1000);
  await a.close();
  sim.link(await sim.start('a'), b);
  await sim.run(300_000);
  expect(b.heard.warning).toEqual([expect.stringContaining(`has sent the data of ${id}`)]);
});

test('a full store keeps an alert that has been passed on, and what is unread, and counts what it drops', async () => {
  const sim = new Simulation();
  const a = await sim.start('a', { storage: { maxBytes: 100_000 } });
  const b = await sim.start('b');
  sim.link(a, b);
  const kept = [
    await a.addMessage(alert('sent')),
    await b.addMessage(alert('unread', { data: pattern(20_000) })),
  ];
  await sim.run();
  for (const i of range(10)) {
    await a.addMessage(
      report(`junk ${i}`, 9, 9, { data: pattern(20_000), metadata: { importance: 3 } }),
    );
  }
  await sim.run(61_000);
  expect(kept.map((id) => hasData(a, id))).toEqual([true, true]);
  expect(a.heard.warning).toEqual([
    expect.stringMatching(/evicted DSPro.* \("junk 0"\), which nobody had read/),
    expect.stringContaining('evicted 6 more'),
  ]);
});

test('its publisher is told of an order that expires undelivered', async () => {
  const sim = new Simulation();
  const [a, b] = await sim.startAll('ab');
  sim.link(a, b);
  const order = (targetId) => a.addMessage({ group: 'g', metadata: { targetId }, expiry: 2000 });
  const [, lost] = [await order('b'), await order('nobody')];
  await sim.run(70_000);
  expect(a.heard.warning).toEqual([`${lost} has expired, and is not known to have been delivered`]);
});

test('its publisher is told of an order that is lost with a store in memory', async () => {
  const sim = new Simulation();
  const a = await sim.start('a');
  await a.addMessage({ group: 'g', metadata: { targetId: 'b' } });
  await sim.settle(a.close());
  expect(a.heard.warning).toEqual([expect.stringContaining('are lost with this store')]);
});

test('a relay that cancels a message still sends the data of what it has announced', async () => {
  const sim = new Simulation();
  const [a, r, b] = await sim.startAll('arb');
  const id = await a.addMessage(picture);
  await contact(sim, a, r, 1000, {});
  sim.link(r, b, SLOW);
  await sim.run(2000);
  await r.cancel(id);
  await sim.run(10_000);
  expect(hasData(b, id)).toBe(true);
});

test.each([
  [{ latitude: '46,52', longitude: '8,33' }, 'with a decimal point'],
  [{ latitude: 146, longitude: 8 }, 'from -90 to 90'],
  [{ latitude: 46 }, 'no longitude'],
  [{ lat: 46, lon: 8 }, 'lat is not read as a place'],
  [{ type: 'Feature', geometry: { coordinates: [8, 46] } }, 'geometry is not read as a place'],
  [{ latitude: 0, longitude: 0 }, 'its place is 0,0'],
  [{ importance: 10 }, 'from 0 to 5'],
  [{ importance: 'high' }, 'from 0 to 5'],
  [{ importance: 5, sourceTimestamp: 1_700_000_000 }, 'in seconds'],
  [{ importance: 5, sourceTimestamp: 1.7e12, expirationTime: 1000 }, 'expired already'],
  [{ importance: 4 }, 'no place and no addressee'],
])('the metadata %j gets a warning', async (metadata, words) => {
  const sim = new Simulation();
  const a = await sim.start('a');
  await a.addMessage({ group: 'g', metadata });
  await sim.run(10);
  for (const all of [a.heard.warning, a.checkMetadata(metadata)]) {
    expect(all).toContainEqual(expect.stringContaining(words));
  }
});

test.each([
  { importance: 5 },
  { targetId: 'b' },
  { latitude: '46.5', longitude: 8, importance: 99 },
])('the metadata %j gets none', async (metadata) => {
  expect((await new Simulation().start('a')).checkMetadata(metadata)).toEqual([]);
});
