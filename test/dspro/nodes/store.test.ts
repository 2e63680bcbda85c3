import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { range } from '../../mocket/helpers.js';
import { isUnix } from '../../system.js';
import {
  alert,
  countItems,
  hasData,
  idAfter,
  names,
  onDisk,
  publishAll,
  report,
  Simulation,
} from './simulation.js';

const held = async (node) =>
  (await node.getMatchingMetadata()).map(({ metadata }) => metadata.dataName).reverse();

/** Runs a script in which `node` is a node on that store. */
function runNode(config, script, shellPrefix = '') {
  const source = `
    import { DSPro } from 'mockets/dspro';
    const node = await DSPro.start(${JSON.stringify({ ...config, nodeId: 'a', mockets: { enabled: false } })});
    ${script}`;
  const command = `${shellPrefix} exec "$0" --input-type=module`;
  return spawnSync('sh', ['-c', command, process.execPath], { input: source, encoding: 'utf8' });
}

describe('a store on disk', () => {
  test('keeps ids, messages and the record of what a peer has', async () => {
    const sim = new Simulation();
    const config = onDisk();
    const [first, b] = [await sim.start(undefined, config), await sim.start('b')];
    const id = await first.addMessage(alert('one'));
    sim.link(first, b);
    await sim.run();
    await first.close();

    const second = await sim.start(undefined, config);
    expect(await second.addMessage(alert('two'))).toBe(idAfter(id, 2));
    const link = sim.link(second, b);
    await sim.run();
    expect([names(b), countItems(link)]).toEqual([['one', 'two'], 2]);
  });

  test('keeps what was learnt, and the examples towards the next tree', async () => {
    const sim = new Simulation();
    const config = { ...onDisk(), learning: { initialWindow: 4, increment: 2 } };
    const cases = [];
    for (const count of [3, 2, 0, 1]) {
      const node = await sim.start('a', config);
      for (const id of await publishAll(
        node,
        range(count).map(() => alert('x')),
      )) {
        expect([await node.notUseful(id), await node.notUseful(id)]).toEqual([true, false]);
      }
      cases.push(node.context.parts.classifier?.cases);
      await node.close();
    }
    expect(cases).toEqual([undefined, 4, 4, 6]);
  });

  test.runIf(isUnix)('loses nothing that addMessage has resolved for to kill -9', async () => {
    const config = onDisk();
    const { signal, stdout } = runNode(
      config,
      `for (let i = 0; i < 300; i++) {
        node.addMessage({ group: 'g', metadata: {}, data: 'data ' + i }).then((id) => {
          if (i === 150) process.stdout.write(id, () => process.kill(process.pid, 'SIGKILL'));
        });
      }`,
    );
    expect(signal).toBe('SIGKILL');
    const node = await new Simulation().start('a', config);
    for (const i of range(151))
      expect(String(node.getChunks(idAfter(stdout, 2 * (i - 150))).chunks[0].data)).toBe(
        `data ${i}`,
      );
  });

  test.runIf(isUnix)('that cannot grow gives an error, and stays sound', async () => {
    const config = onDisk();
    const { stdout } = runNode(
      config,
      `const add = (size) => node.addMessage({ group: 'g', metadata: {}, data: Buffer.alloc(size) });
      const results = await Promise.allSettled([add(10), add(8e6), add(10)]);
      console.log(JSON.stringify(results.map(({ value, reason }) => value ?? reason.message)));
      await node.close();`,
      'ulimit -f 2000;',
    );
    const [first, ...others] = JSON.parse(stdout);
    expect(others).toEqual([
      expect.stringContaining('cannot write to the store'),
      idAfter(first, 2),
    ]);
    const database = new Sqlite(config.storage.file);
    expect(database.pragma('integrity_check', { simple: true })).toBe('ok');
    expect(database.prepare('SELECT count(*) FROM messages').pluck().get()).toBe(2);
    database.close();
  });

  test('of format 1 is migrated, with its messages, ids and records', async () => {
    const config = onDisk();
    new Sqlite(config.storage.file)
      .exec(readFileSync(new URL('format-1.sql', import.meta.url), 'utf8'))
      .close();
    const sim = new Simulation();
    const a = await sim.start('a', { ...config, learning: { initialWindow: 1 } });
    const b = await sim.start('b', {
      route: { id: 'here', waypoints: [{ latitude: 1, longitude: 2 }], current: true },
    });
    sim.link(a, b);
    await sim.run();
    expect([names(b), String(await b.getData('DSPro.g:a:2'))]).toEqual([['unsent'], 'more']);
    expect(await a.notUseful(await a.addMessage(alert('new')))).toBe(true);
    expect(a.getMetadata('DSPro.g:a:5').metadata).toMatchObject({ dataName: 'new', usage: 0 });
  });

  const execute = (sql) => (file) => new Sqlite(file).exec(sql).close();
  test.each([
    [
      'it has format 99',
      execute('PRAGMA application_id = 1146310770; PRAGMA user_version = 99; CREATE TABLE t (x)'),
    ],
    ["another program's database", execute('CREATE TABLE t (x)')],
    ['not a database', (file) => writeFileSync(file, 'notes\n'.repeat(100))],
  ])('is refused untouched: %s', async (words, make) => {
    const config = onDisk();
    make(config.storage.file);
    const before = readFileSync(config.storage.file);
    await expect(new Simulation().start('a', config)).rejects.toMatchObject({
      code: 'ERR_MOCKET_STORE',
      message: expect.stringContaining(words),
    });
    expect(readFileSync(config.storage.file).equals(before)).toBe(true);
  });

  test('serves one node at a time', async () => {
    const [sim, config] = [new Simulation(), onDisk()];
    await sim.start('a', config);
    await expect(sim.start('b', config)).rejects.toThrow('another node is using it');
  });
});

test('a node that has lost its store is sent everything again, and is heard again', async () => {
  const sim = new Simulation();
  const [a, b] = await sim.startAll('ab');
  await Promise.all([a.addMessage(alert('from a')), b.addMessage(alert('first life'))]);
  sim.link(a, b);
  await sim.run();
  await b.close();
  const reborn = await sim.start('b');
  const id = await reborn.addMessage(alert('second life'));
  sim.link(a, reborn);
  await sim.run();
  expect([names(a), names(reborn)]).toEqual([['first life', 'second life'], ['from a']]);
  expect(String(await a.getData(id))).toBe('second life');
});

test('an expired message goes from every node, and is sent no more', async () => {
  const sim = new Simulation();
  const [a, b, c] = await sim.startAll('abc');
  await publishAll(a, [
    alert('brief', { expiry: 5000 }),
    alert('lifetime', { metadata: { expirationTime: 5000 } }),
    alert('lasting'),
  ]);
  await sim.run(3000);
  sim.link(a, b);
  await sim.run(3100);
  sim.link(b, c);
  await sim.run();
  expect([names(b).length, names(c)]).toEqual([3, ['lasting']]);
  expect(b.getStatus().store).toEqual(c.getStatus().store);
});

describe('the size cap', () => {
  const capped = { storage: { maxBytes: 62_000 } };
  const sized = (name, importance) =>
    report(name, 1, 1, { data: Buffer.alloc(20_000), metadata: { importance } });

  test('evicts the cancelled, then the used, then the least important, and never the better', async () => {
    const node = await new Simulation().start('a', capped);
    const [, used, cancelled] = await publishAll(node, [
      sized('low', 1),
      sized('used', 4),
      sized('cancelled', 4),
    ]);
    await Promise.all([node.cancel(cancelled), node.getData(used)]);
    for (const [name, expected] of [
      ['x', ['low', 'used', 'x']],
      ['y', ['low', 'x', 'y']],
      ['z', ['x', 'y', 'z']],
      ['w', ['y', 'z', 'w']],
    ]) {
      await node.addMessage(sized(name, 3));
      expect(await held(node)).toEqual(expected);
    }
    for (const message of [sized('worse', 2), alert('huge', { data: Buffer.alloc(70_000) })]) {
      await expect(node.addMessage(message)).rejects.toMatchObject({
        code: 'ERR_MOCKET_STORE_FULL',
      });
    }
    expect(await held(node)).toEqual(['y', 'z', 'w']);
  });

  test.each(['data', 'metadata'])(
    'of a peer delays in %s mode what it has no room for yet',
    async (replication) => {
      const sim = new Simulation();
      const a = await sim.start('a', { scheduler: { replication } });
      const b = await sim.start('b', { ...capped, context: { threshold: 0 } });
      await publishAll(
        b,
        range(3).map(() => ({ ...sized('own', 4), expiry: 20_000 })),
      );
      const id = await a.addMessage(sized('x', 1));
      sim.link(a, b);
      await sim.run(10_000);
      expect([hasData(b, id), b.heard.warning]).toEqual([
        false,
        expect.arrayContaining([expect.stringContaining('the store is full')]),
      ]);
      await sim.run(30_000);
      expect([hasData(b, id), names(b)]).toEqual([true, ['x']]);
    },
  );

  test('of a peer that can never take some messages lets others pass, and is seldom tried', async () => {
    const sim = new Simulation();
    const [a, b] = [await sim.start('a'), await sim.start('b', capped)];
    const ids = await publishAll(a, [
      ...range(3).map(() => alert('huge', { data: Buffer.alloc(70_000) })),
      alert('small'),
    ]);
    const link = sim.link(a, b);
    await sim.run();
    expect(hasData(b, ids[3])).toBe(true);
    await sim.run(300_000);
    expect(link.bytes).toBeLessThan(2 * 3 * 70_000);
  });

  test('counts a message as passed on only once its data is', async () => {
    const sim = new Simulation();
    const [a, b] = [
      await sim.start('a', capped),
      await sim.start('b', { context: { threshold: 3 } }),
    ];
    await publishAll(a, [sized('x', 1), sized('y', 1), sized('wanted', 4)]);
    sim.link(a, b, { bytesPerSecond: 10_000 });
    for (const [name, expected] of [
      ['z', ['y', 'wanted', 'z']],
      ['w', ['y', 'z', 'w']],
    ]) {
      await sim.run(1800);
      await a.addMessage(sized(name, 1));
      expect([names(b), await held(a)]).toEqual([['wanted'], expected]);
    }
  });

  test('does not let an evicted message be delivered again', async () => {
    const sim = new Simulation();
    const [a, b] = await sim.startAll('ab');
    const c = await sim.start('c', capped);
    c.context.setSelectivity(3);
    const id = await a.addMessage(sized('x', 4));
    sim.link(a, c);
    await sim.run();
    await c.notUseful(id);
    await publishAll(
      c,
      range(3).map(() => sized('own', 1)),
    );
    expect(hasData(c, id)).toBe(false);
    sim.link(a, b);
    sim.link(b, c);
    await sim.run();
    expect(names(c)).toEqual(['x']);
  });
});
