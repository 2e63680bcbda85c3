import { getEventListeners } from 'node:events';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { failureOf, range } from '../../mocket/helpers.js';
import {
  alert,
  EAST,
  following,
  hasData,
  idAfter,
  names,
  publishAll,
  report,
  Simulation,
} from './simulation.js';

async function pair(config = {}) {
  const sim = new Simulation();
  const [a, b] = [await sim.start('a', config), await sim.start('b')];
  const link = sim.link(a, b);
  await sim.run();
  return { sim, a, b, link };
}

describe('a publication', () => {
  test('takes bytes from another realm, such as a test sandbox', async () => {
    const { sim, a, b } = await pair();
    const id = await a.addMessage(alert('x', { data: runInNewContext('Uint8Array.of(104, 105)') }));
    expect(String(await sim.settle(b.getData(id)))).toBe('hi');
  });

  test('takes its ids from its group, and is heard at home', async () => {
    const { sim, a } = await pair();
    const message = { group: 'g', objectId: 'o', instanceId: '1', data: 'x', expiry: 5000 };
    const metadata = { DataName: 'n', Source: 'forged', sourceTimestamp: 9e15, big: 5n };
    const id = await a.addMessage({ ...message, metadata });
    const bare = await a.addMessage({ group: 'h', metadata: {} });
    expect(id).toMatch(/^DSPro\.g:a:\d{12}$/);
    expect(bare).toBe(idAfter(id, -1).replace('.g:', '.h:'));
    expect(a.heard.metadata[0]).toMatchObject({
      id,
      group: 'g',
      objectId: 'o',
      instanceId: '1',
      dataId: idAfter(id, -1),
      queryId: 'loopback',
      metadata: { dataName: 'n', source: 'a', expirationTime: 5000, big: '5' },
    });
    expect(a.heard.metadata[0].metadata.sourceTimestamp).toBe(sim.clock.now());
    expect(a.heard.metadata[1]).toMatchObject({
      dataId: undefined,
      metadata: { refersTo: 'NO_REF_OBJ' },
    });
    await expect(a.getData(bare)).rejects.toThrow('has no data');
  });

  const circular = {};
  circular.self = circular;
  test.each([
    [{ group: 'a:b' }, RangeError, 'message.group'],
    [{ group: undefined }, TypeError, 'message.group'],
    [{ metadata: 'text' }, TypeError, 'message.metadata'],
    [{ metadata: circular }, RangeError, 'circular'],
    [{ metadata: { long: 'x'.repeat(300_000) } }, RangeError, 'the limit is 262144'],
    [{ data: 5 }, TypeError, 'message.data'],
    [{ data: new Uint8Array(2 ** 25 + 1) }, RangeError, 'the limit is 33554432'],
    [{ expiry: -1 }, RangeError, 'message.expiry'],
    [{ expires: 1 }, TypeError, 'expires'],
  ])('is refused by name, case %#', async (change, kind, words) => {
    const a = await new Simulation().start('a');
    const error = await a.addMessage({ ...alert('x'), ...change }).catch((caught) => caught);
    expect(error).toBeInstanceOf(kind);
    expect(error.message).toContain(words);
    expect(a.getStatus().store.messages).toBe(0);
  });

  test.each([
    ['metadata', false],
    ['data', true],
  ])('in %s mode has its data fetched unasked', async (replication, comesAlong) => {
    const { sim, a, b } = await pair({ scheduler: { replication } });
    const atArrival = [];
    b.on('metadata', ({ id }) => atArrival.push(hasData(b, id)));
    const id = await a.addMessage(alert('x'));
    await sim.run();
    expect([atArrival, hasData(b, id), b.heard.data]).toEqual([[comesAlong], true, []]);
  });

  test('is withheld from a node that it does not name', async () => {
    const { sim, a, b } = await pair();
    b.context.addUserId('ann');
    await publishAll(
      a,
      ['ann', 'bob', 'b'].map((targetId) => alert(targetId, { metadata: { targetId } })),
    );
    await sim.run();
    expect(names(b).toSorted()).toEqual(['ann', 'b']);
  });

  test('can be annotated without being replaced', async () => {
    const { sim, a, b } = await pair();
    const referredId = await a.addMessage(alert('x', { objectId: 'o' }));
    const { metadata } = alert('note');
    await a.addAnnotation({ group: 'g', objectId: 'o', metadata, referredId });
    await sim.run();
    expect(b.heard.metadata[1]).toMatchObject({ annotatedId: referredId, dataId: undefined });
    expect(b.getDSProIds('o')).toHaveLength(2);
  });

  test('is no longer matched once cancelled, but is still served', async () => {
    const sim = new Simulation();
    const [a, b] = await sim.startAll('ab');
    const versions = ['x', 'y', 'z'].map((name) =>
      alert(name, { objectId: name, instanceId: '1' }),
    );
    const [id] = await publishAll(a, versions);
    const dataId = idAfter(id, -1);
    expect([await a.cancel(dataId), await a.cancel(id)]).toEqual([true, false]);
    expect(await a.cancelByObjectAndInstanceId('z', '2')).toBe(0);
    expect(await a.cancelByObjectId('y')).toBe(1);
    sim.link(a, b);
    await sim.run();
    expect(String(await sim.settle(b.getData(dataId)))).toBe('x');
    expect(names(b)).toEqual(['z']);
  });
});

describe('getData', () => {
  test('crosses relays for data that never matched, which nobody is then told of', async () => {
    const sim = new Simulation();
    const [a, b, c] = await sim.startAll('abc', following(EAST));
    sim.link(a, b);
    sim.link(b, c);
    const id = await a.addMessage(report('far', 50, 50));
    await sim.run();
    expect(String(await sim.settle(c.getData(idAfter(id, -1))))).toBe('far');
    expect(c.heard.data).toMatchObject([{ id, chunk: 1, totalChunks: 1 }]);
    expect([names(b), names(c), b.heard.data]).toEqual([[], [], []]);
  });

  test('waits for a link to come', async () => {
    const sim = new Simulation();
    const [a, b] = await sim.startAll('ab');
    const data = b.getData(await a.addMessage(report('x', 50, 50)), { timeout: 0 });
    await sim.run(60_000);
    sim.link(a, b);
    expect(String(await sim.settle(data))).toBe('x');
  });

  test('ends at a timeout, an abort or the close, and leaves no timer', async () => {
    const { sim, a, b } = await pair();
    const controller = new AbortController();
    const waits = [500, { signal: controller.signal }, {}].map((options) =>
      b.getData('DSPro.g:a:0', options).catch((error) => error.code ?? error),
    );
    await sim.run();
    controller.abort('enough');
    await Promise.all([a.close(), b.close()]);
    await sim.run(100);
    expect(await Promise.all(waits)).toEqual(['ERR_MOCKET_TIMEOUT', 'enough', 'ERR_MOCKET_CLOSED']);
    await expect(b.addMessage(alert('x'))).rejects.toMatchObject({ code: 'ERR_MOCKET_CLOSED' });
    expect(sim.clock.pending).toBe(0);
  });

  test('shares one listener with other waits on its signal, so Node suspects no leak', async () => {
    const { b } = await pair();
    const controller = new AbortController();
    const { signal } = controller;
    const waits = range(20).map((i) => failureOf(b.getData(`DSPro.g:a:${i}`, { signal })));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    controller.abort('enough');
    expect(await Promise.all(waits)).toEqual(Array(20).fill('enough'));
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});

describe('chunks', () => {
  const header = { group: 'g', mimeType: 'text/layers', metadata: { importance: 5 } };
  const texts = ({ chunks }) => chunks.map(({ data }) => String(data));

  test('come one unasked, and then one for each request', async () => {
    const { sim, a, b } = await pair();
    a.registerChunkFragmenter('Text/Layers', (data, count) =>
      String(data)
        .split('', count)
        .map((part) => Buffer.from(part)),
    );
    const id = await a.chunkAndAddMessage({ ...header, data: 'abc' });
    await sim.run();
    expect(b.heard.metadata[0]).toMatchObject({ id, dataId: id.replace('.g:', '.g.[od]:') });
    expect(texts(b.getChunks(id))).toEqual(['a']);
    expect(texts(await sim.settle(b.requestMoreChunks(id)))).toEqual(['a', 'b']);
    expect(String(await b.getData(id))).toBe('a');
    b.registerChunkReassembler('text/layers', (held) => Buffer.from(texts(held).join('+')));
    expect(await sim.settle(b.requestMoreChunks(id))).toMatchObject({ hasMoreChunks: false });
    expect(String(await b.getData(id))).toBe('a+b+c');
    expect(texts(await b.requestMoreChunks(id))).toHaveLength(3);
  });

  test('that the publisher has yet to make are asked of its application, across a relay', async () => {
    const { sim, a, b } = await pair();
    const c = await sim.start('c');
    sim.link(b, c);
    a.on('chunkRequest', ({ id, held }) => a.addAdditionalChunk(id, `after ${held}`, 1));
    const id = await a.addChunkedMessage({ ...header, chunks: [null, 'two'], totalChunks: 3 });
    await sim.run();
    expect(texts(await sim.settle(c.requestMoreChunks(id)))).toEqual(['after 2', 'two']);
    await expect(a.addAdditionalChunk(id, 'x', 2)).rejects.toThrow('has its chunk 2 already');
    await expect(a.addAdditionalChunk(id, 'x', 4)).rejects.toThrow('no chunk 4');
    await expect(b.addAdditionalChunk(id, 'x', 3)).rejects.toThrow("another node's");
  });
});
