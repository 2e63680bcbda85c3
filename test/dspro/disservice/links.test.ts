import { expect, test } from 'vitest';
import { pattern, range } from '../../mocket/helpers.js';
import { MemoryLink } from '../nodes/memory-link.js';
import { alert, hasData, names, publishAll } from '../nodes/simulation.js';
import { Air } from './air.js';

test('nodes find each other, and ranked messages arrive once at 30% loss', async () => {
  const air = new Air();
  air.loss = 0.3;
  const [a, ...others] = await air.joinAll('abc');
  const messages = range(20).map((i) => alert(`m${i}`, { data: pattern(1 + 300 * i) }));
  const ids = await air.settle(publishAll(a, messages), 180_000);
  expect(a.getPeerList().sort()).toEqual(['b', 'c']);
  for (const node of others) {
    expect(names(node).sort()).toEqual(
      range(20)
        .map((i) => `m${i}`)
        .sort(),
    );
    const isIntact = (id, i) => node.getChunks(id).chunks[0]?.data.equals(messages[i].data);
    expect(ids.filter(isIntact)).toEqual(ids);
  }
});

test('data that matches five neighbours is on the air once', async () => {
  const air = new Air();
  const [a, ...others] = await air.joinAll('abcdef');
  air.sent = [];
  const id = await air.settle(a.addMessage(alert('map', { data: pattern(200_000) })), 10_000);
  expect(others.map((node) => hasData(node, id))).toEqual(others.map(() => true));
  expect(air.bytes).toBeLessThan(260_000);
});

test.each([
  ['both ways', (from, to) => from === to],
  ['one way', (from) => from === 'a'],
])('after an outage %s the link comes back, and carries what waited', async (_, reaches) => {
  const air = new Air();
  const [a, b] = await air.joinAll('ab');
  air.reaches = reaches;
  await air.settle(a.addMessage(alert('waited')), 40_000);
  expect(a.heard.deadPeer).toEqual([{ nodeId: 'b', reason: 'it has gone silent' }]);
  air.reaches = () => true;
  await air.settle(b.addMessage(alert('back')), 15_000);
  expect([names(a), names(b)]).toEqual([['back'], ['waited']]);
});

test('a link of another adaptor is preferred, and DisService takes over when it ends', async () => {
  const air = new Air();
  const ends = MemoryLink.pair(air.clock, {});
  const start = (name, end) => {
    const adaptor = { name: 'tcp', close() {}, start: async (host) => host.attach(end) ?? [] };
    return air.join(name, {}, undefined, [adaptor]);
  };
  const nodes = [await start('a', ends[0]), await start('b', ends[1])];
  const adaptors = () => nodes.flatMap((node) => node.getStatus().links.map((l) => l.adaptor));
  await air.run(60_000);
  expect(adaptors()).toEqual(['tcp', 'tcp']);
  expect(nodes.flatMap(({ heard }) => heard.deadPeer)).toEqual([]);
  ends[0].close();
  await air.run(60_000);
  expect(adaptors()).toEqual(['disservice', 'disservice']);
});

test('closing leaves no timer behind', async () => {
  const air = new Air();
  const nodes = await air.joinAll('abc');
  air.loss = 0.5;
  await air.settle(nodes[0].addMessage(alert('map', { data: pattern(200_000) })), 2000);
  await Promise.all(nodes.map((node) => node.close()));
  await air.run(10);
  expect(air.clock.pending).toBe(0);
});
