import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { decodeFrame } from '../../dist/dspro/protocol/frame.js';
import {
  alert,
  EAST,
  following,
  NORTH,
  names,
  onDisk,
  Simulation,
} from '../dspro/nodes/simulation.js';
import { pattern, range } from '../mocket/helpers.js';
import { readSample, sampleNames } from './samples.js';
import { onCopyOf } from './stores.js';

const STORES = sampleNames(/^dspro-store-\d+\.sqlite$/);
const SCHEMA = 'SELECT name, sql FROM sqlite_schema ORDER BY name';

function inspect({ storage }, look) {
  const database = new Sqlite(storage.file);
  try {
    return look((sql) => database.prepare(sql).all());
  } finally {
    database.close();
  }
}

async function afterOneRun(config) {
  await (await new Simulation().start('base', config)).close();
  return config;
}

describe.each(STORES)('%s', (name) => {
  const recorded = readSample(name.replace('.sqlite', '.json'));
  const start = (sim) => sim.start(recorded.nodeId, { ...recorded.settings, ...onCopyOf(name) });

  test('opens with every message, chunk and version, and what was learnt', async () => {
    const node = await start(new Simulation());
    expect(node.getStatus().store.messages).toBe(recorded.messages.length);
    for (const { info, chunks } of recorded.messages) {
      expect(node.getMetadata(info.id)).toMatchObject(info);
      expect(node.getChunks(info.id)).toMatchObject(chunks);
    }
    for (const [objectId, ids] of Object.entries(recorded.objects)) {
      expect(node.getDSProIds(objectId)).toEqual(ids);
    }
    expect(node.context.parts.classifier).toEqual(recorded.classifier);
  });

  test('goes on where it stopped: with the next id, and what a peer still lacks', async () => {
    const sim = new Simulation();
    const [base, team] = [await start(sim), await sim.start('team', following(EAST))];
    sim.link(base, team);
    await sim.run();
    expect(names(team).sort()).toEqual(recorded.stillOwedToTeam.toSorted());
    expect(await base.addMessage(alert('next'))).toBe(recorded.nextId);
  });

  test('is migrated to exactly the tables of a new store', async () => {
    const schemaOf = async (config) => inspect(await afterOneRun(config), (all) => all(SCHEMA));
    expect(await schemaOf(onCopyOf(name))).toEqual(await schemaOf(onDisk()));
  });
});

test('a long chunk of format 2 is whole after the migration, and resumes', async () => {
  const config = onCopyOf('dspro-store-2.sqlite');
  const [id, data] = ['DSPro.g:base:1', pattern(50_001)];
  const database = new Sqlite(config.storage.file);
  database
    .prepare('UPDATE chunks SET data = ? WHERE message = (SELECT key FROM messages WHERE id = ?)')
    .run(data, id);
  database.close();
  const sim = new Simulation();
  const [base, other] = [await sim.start('base', config), await sim.start('other')];
  expect((await base.getData(id)).equals(data)).toBe(true);
  const arrival = other.getData(id);
  for (const _ of range(3)) {
    const link = sim.link(base, other, { bytesPerSecond: 10_000 });
    await sim.run(3200);
    link.close();
  }
  expect((await arrival).equals(data)).toBe(true);
});

test('format 3 keeps a context, a peer, half a picture and who is owed what', async () => {
  const { contexts, halfPicture, owed } = readSample('dspro-store-3.json');
  const sim = new Simulation();
  const base = await sim.start('base', onCopyOf('dspro-store-3.sqlite'));
  for (const [id, parts] of Object.entries(contexts))
    expect(base.getNodeContext(id).parts).toMatchObject(parts);
  expect(base.getChunks(halfPicture).chunks).toEqual([]);
  const scout = await sim.start('scout', following(NORTH));
  const link = sim.link(base, scout);
  await sim.run();
  const frames = link.frames.map((frame) => decodeFrame(frame));
  expect(frames).toContainEqual({
    kind: 'want',
    body: expect.objectContaining({ resume: [1, [[2, 5]]] }),
  });
  expect(frames).toContainEqual({
    kind: 'item',
    body: expect.objectContaining({ id: owed, isCancellation: true }),
  });
});

test('the present format has a sample, with rows in every table', async () => {
  const [{ user_version: format }] = inspect(await afterOneRun(onDisk()), (all) =>
    all('PRAGMA user_version'),
  );
  const name = `dspro-store-${format}.sqlite`;
  expect(STORES).toContain(name);
  const empty = inspect(onCopyOf(name), (all) =>
    all("SELECT name FROM pragma_table_list WHERE schema = 'main' AND type != 'shadow'").filter(
      (table) => all(`SELECT 1 FROM "${table.name}"`).length === 0,
    ),
  );
  expect(empty).toEqual([]);
});
