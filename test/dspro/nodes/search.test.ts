import { expect, test } from 'vitest';
import { names, publishAll, report, Simulation } from './simulation.js';

/** A ring, in which nothing matches anyone. */
async function ring() {
  const sim = new Simulation();
  const nodes = await sim.startAll('abcd');
  for (const [i, node] of nodes.entries()) sim.link(node, nodes[(i + 1) % 4]);
  await sim.run();
  return { sim, nodes };
}

const depths = [1, 2, 3].map((depth) =>
  report(`Ford ${depth}`, 0, 0, { metadata: { depth, sourceTimestamp: 1000 * depth } }),
);
const found = (messages) => messages.map(({ metadata }) => metadata.dataName);

test.each([
  [{ DataName: 'Ford 2' }, {}, [2]],
  [[{ attribute: 'depth', operator: '!=', value: 2 }], {}, [3, 1]],
  [[{ attribute: 'depth', operator: '<=', value: 2 }], { from: 2000 }, [2]],
  [[{ attribute: 'dataName', operator: '~', value: 'ford%' }], { to: 2000 }, [2, 1]],
  [{ "x' OR '1'='1": "x' OR '1'='1" }, {}, []],
])('the local look-up %j %j finds %j', async (conditions, times, expected) => {
  const node = await new Simulation().start('a');
  await publishAll(node, depths);
  expect(found(await node.getMatchingMetadata(conditions, times))).toEqual(
    expected.map((depth) => `Ford ${depth}`),
  );
});

test('a search brings each answer once, from any distance, to the querier alone', async () => {
  const {
    sim,
    nodes: [a, b, c, d],
  } = await ring();
  await publishAll(c, [...depths, { ...depths[2], group: 'other' }]);
  const conditions = [{ attribute: 'depth', operator: '>=', value: 2 }];
  const queryId = a.search({ group: 'g', conditions });
  await sim.run();
  expect(a.heard.metadata).toMatchObject([{ queryId }, { queryId }]);
  expect(found(a.heard.searchResult)).toEqual(['Ford 3', 'Ford 2']);
  expect([names(b), names(d), c.heard.search]).toMatchObject([[], [], [{ queryId, querier: 'a' }]]);
  expect(String(await a.getData(a.heard.metadata[0].dataId))).toBe('Ford 3');

  a.heard.searchResult.length = 0;
  a.search({ group: 'g', conditions, limit: 1 });
  await sim.run();
  expect(found(a.heard.searchResult)).toContain('Ford 3');
  expect(a.heard.metadata).toHaveLength(2);
});

test('applications answer with stored messages or with bytes, until the search ends', async () => {
  const {
    sim,
    nodes: [a, , c],
  } = await ring();
  const [id] = await publishAll(c, depths);
  c.on('search', ({ queryId, type, query }) => {
    c.searchReply(queryId, [id]);
    c.volatileSearchReply(queryId, `${type}: ${query}`);
  });
  const queryId = a.search({ type: 'echo', query: 'anyone?', timeout: 2000 });
  await sim.run(3000);
  expect(a.heard.searchResult).toMatchObject([{ id, queryId }]);
  expect(a.heard.searchReply).toEqual([
    { queryId, responder: 'c', data: Buffer.from('echo: anyone?') },
  ]);
  expect(() => c.volatileSearchReply(queryId, 'late')).toThrow('is open');
});

test('an open search is put to a node that comes later', async () => {
  const sim = new Simulation();
  const [a, b] = await sim.startAll('ab');
  await publishAll(b, depths);
  a.search({ conditions: { depth: 1 }, timeout: 0 });
  await sim.run(600_000);
  sim.link(a, b);
  await sim.run();
  expect(names(a)).toEqual(['Ford 1']);
});

test('a search that is not one is refused', async () => {
  const a = await new Simulation().start('a');
  expect(() => a.search({})).toThrow('needs conditions');
  expect(() => a.search({ conditions: 'depth > 1' })).toThrow(TypeError);
  expect(() => a.search({ conditions: [{ attribute: 'a', operator: 'IN', value: 1 }] })).toThrow(
    'conditions.0.operator',
  );
});
