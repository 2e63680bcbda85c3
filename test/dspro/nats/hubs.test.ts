import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { encode } from 'cborg';
import { describe, expect, test } from 'vitest';
import { pattern, range, until } from '../../mocket/helpers.js';
import {
  alert,
  EAST,
  following,
  hasData,
  NORTH,
  names,
  onDisk,
  publishAll,
  report,
} from '../nodes/simulation.js';
import { hasNats, startField, startHub, startServer } from './backbone.js';

/** A field node sends its hub only what matches that hub. */
const WANTS_ALL = following([{ latitude: 45, longitude: 90 }], {
  usefulDistance: 2.1e7,
  threshold: 0,
});

async function threeHubs() {
  const server = await startServer();
  const hubs = await Promise.all(['a', 'b', 'c'].map((name) => startHub(server, name, WANTS_ALL)));
  return { server, hubs };
}

describe.skipIf(!hasNats)('hubs joined by NATS', () => {
  test('a publication at one reaches the matching field node of another once, and data only goes there', async () => {
    const [a, b, c] = (await threeHubs()).hubs;
    const [scout, east, north] = await Promise.all([
      startField(a, 'scout', following(EAST)),
      startField(b, 'east', following(EAST)),
      startField(c, 'north', following(NORTH)),
    ]);
    const id = await scout.addMessage(report('bridge', 0, 0.05));
    await until(() => hasData(east, id));
    await scout.addMessage(alert('last'));
    await until(() => [east, north].every((node) => names(node).includes('last')));

    expect([names(scout), names(east), names(north)]).toEqual([[], ['bridge', 'last'], ['last']]);
    expect(String(await east.getData(id))).toBe('bridge');
    expect(east.getMetadata(id).metadata).toMatchObject({ source: 'scout', pedigree: 'a;b' });
    expect(c.getChunks(id).chunks).toEqual([]);
  });

  test('orders, corrections and cancellations cross, between hubs whose clocks are a year apart', async () => {
    const server = await startServer();
    const [a, b] = [
      await startHub(server, 'a'),
      await startHub(server, 'b', {}, -365 * 86_400_000),
    ];
    const east = await startField(b, 'east', following(EAST));
    const far = (name, more) => report(name, 50, 50, { expiry: 600_000, ...more });
    const order = await a.addMessage(far('to the hub', { metadata: { targetId: 'b' } }));
    await a.addMessage(far('to the team', { metadata: { targetId: 'east' } }));
    await a.addMessage(alert('alarm', { objectId: 'o' }));
    await until(() => names(east).length === 2 && hasData(b, order));
    const id = await a.addMessage(far('false alarm', { objectId: 'o' }));
    await until(() => names(east).includes('false alarm'));
    await a.cancel(id);
    expect(await until(() => east.heard.withdrawn[0])).toEqual({ id, objectId: 'o' });
    expect(names(b)).toEqual(['to the hub']);

    const fromBehind = await b.addMessage(alert('brief', { expiry: 600_000 }));
    await until(() => a.getMetadata(fromBehind));
  });

  test('data above the payload limit, the largest metadata and further chunks all cross', async () => {
    const [a, b] = (await threeHubs()).hubs;
    const chunks = [pattern(3_000_000), Buffer.from('detail')];
    const metadata = { importance: 5, note: 'x'.repeat(250_000) };
    const publishing = range(3).map(() => a.addChunkedMessage({ group: 'g', metadata, chunks }));
    const id = (await Promise.all(publishing)).at(-1);
    await until(() => b.getMetadata(id));
    expect((await b.getData(id)).equals(chunks[0])).toBe(true);
    expect(String((await b.requestMoreChunks(id)).chunks[1].data)).toBe('detail');
  });

  test('data comes from any hub that has it, once its own has gone', async () => {
    const [a, b, c] = (await threeHubs()).hubs;
    const id = await a.addMessage(alert('copy'));
    await until(() => b.getMetadata(id) && c.getMetadata(id));
    await b.getData(id);
    await a.close();
    expect(String(await c.getData(id))).toBe('copy');
  });

  test('a field node that moves to another hub is not sent again what it has', async () => {
    const [a, b, c] = (await threeHubs()).hubs;
    const disk = onDisk();
    const before = await startField(b, 'mover', disk);
    const ids = await publishAll(
      a,
      range(20).map((i) => alert(`m${i}`, { data: pattern(5000) })),
    );
    const isDelivered = (id) => b.getMetadata(id) && b.explain(id, 'mover').state === 'delivered';
    await until(() => ids.every((id) => hasData(before, id) && isDelivered(id)));
    await before.close();
    // The second follows the receipts in the log, even if the first shared a record with them.
    for (const name of ['new', 'newer']) {
      const id = await b.addMessage({ group: 'g', metadata: { dataName: name, importance: 5 } });
      await until(() => c.getMetadata(id));
    }

    const after = await startField(c, 'mover', disk);
    await until(() => names(after).length === 2);
    const isIdle = ({ peers, links }) => peers[0].queued + links[0].inFlight.count === 0;
    await until(() => isIdle(c.getStatus()));
    expect(names(after).sort()).toEqual(['new', 'newer']);
    // The greeting, the context and two items; twenty more would take over 3,000 bytes.
    expect(c.getStatus().links[0].sentBytes).toBeLessThan(1500);
  });

  test('a server that comes back without its store is filled again', async () => {
    const server = await startServer();
    const [a, b] = [await startHub(server, 'a'), await startHub(server, 'b')];
    const first = await a.addMessage(alert('first'));
    await until(() => b.getMetadata(first));
    await server.destroy();
    const second = await a.addMessage(alert('second'));
    await server.start();
    const late = await startHub(server, 'late');
    await until(() => b.getMetadata(second) && late.getMetadata(first));
    expect([String(await b.getData(first)), String(await late.getData(first))]).toEqual([
      'first',
      'first',
    ]);
  });

  test('sessions are kept apart, and a malformed record is passed over', async () => {
    const server = await startServer();
    const [a, b] = [await startHub(server, 'a'), await startHub(server, 'b')];
    const first = await a.addMessage(alert('first'));
    await until(() => b.getMetadata(first));

    const connection = await connect({ servers: server.url });
    const [{ config }] = await (await jetstreamManager(connection)).streams.list().next();
    const notJson = ['x', 1, [['DSPro.g:x:0', 1, ['{', null, 0, [], null]]], []];
    for (const record of [Buffer.of(0xff), encode(notJson)]) {
      await jetstream(connection).publish(config.subjects[0], record);
    }
    await connection.close();

    const blue = await Promise.all(
      ['x', 'y'].map((name) => startHub(server, name, { sessionKey: 'blue.>' })),
    );
    const [second, own] = [
      await a.addMessage(alert('second')),
      await blue[0].addMessage(alert('own')),
    ];
    await until(
      () => b.getMetadata(second) && blue[1].getMetadata(own) && b.heard.warning.length > 1,
    );
    expect([blue[1].getMetadata(first), b.getMetadata(own)]).toEqual([undefined, undefined]);
    expect(b.heard.warning).toEqual([
      expect.stringContaining('malformed record'),
      expect.stringContaining('shared a bad message'),
    ]);
  });
});
