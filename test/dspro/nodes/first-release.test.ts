// A node beside one of the first release, which is played from the protocol's definition.

import { expect, test } from 'vitest';
import { NodeContext } from '../../../dist/dspro/index.js';
import { decodeFrame, encodeFrame } from '../../../dist/dspro/protocol/frame.js';
import { pattern } from '../../mocket/helpers.js';
import { alert, names, report, Simulation } from './simulation.js';

const FIRST_FIELDS = {
  item: ['ref', 'purpose', 'id', 'epoch', 'publication', 'chunk', 'queryId', 'payload'],
  ack: ['stored', 'refused'],
  context: ['nodeId', 'epoch', 'json'],
};

/** It acknowledges every item and asks for every message's data. */
function joinOld(sim, node, epoch = 1) {
  const link = sim.dial(node);
  const send = (kind, body) => link.send(encodeFrame(kind, body), { priority: 1, isOrdered: true });
  const heard = [];
  const context = new NodeContext('old');
  context.setCurrentPosition({ latitude: 46, longitude: 8 });
  const frame = (bytes) => {
    const { kind, body } = decodeFrame(bytes);
    heard.push({ kind, ...body });
    if (kind === 'follow') send('context', { nodeId: 'old', epoch, json: JSON.stringify(context) });
    if (kind !== 'item') return;
    const [, dataId, chunks] = body.publication ?? [];
    const want = {
      id: dataId,
      held: [],
      isUrgent: false,
      needsMetadata: false,
      holder: null,
      hopsLeft: 0,
    };
    if (chunks > 0 && body.chunk === null) send('want', want);
    send('ack', { stored: [body.ref], refused: [] });
  };
  link.listen({ frame, closed: () => {} });
  send('hello', { version: 1, nodeId: 'old', sessionKey: '', epoch, startTime: epoch });
  const publish = (metadata, data) => {
    const publication = [JSON.stringify(metadata), 'DSPro.g:old:0', 1, [], null];
    send('item', {
      ref: 0,
      purpose: 1,
      id: 'DSPro.g:old:1',
      epoch,
      publication,
      chunk: 1,
      queryId: null,
      payload: Buffer.from(data),
    });
  };
  return { heard, publish, items: () => heard.filter(({ kind }) => kind === 'item') };
}

test('it gets orders, whole pictures and corrections, and nothing that it does not know', async () => {
  const sim = new Simulation();
  const node = await sim.start('new');
  const old = joinOld(sim, node);
  const order = await node.addMessage(
    report('order', 1, 1, { metadata: { targetId: 'old' }, data: pattern(50_000) }),
  );
  await node.addMessage(alert('alarm', { objectId: 'o' }));
  await sim.run();
  const correction = await node.addMessage(report('false alarm', 1, 1, { objectId: 'o' }));
  await sim.run();
  await node.cancel(correction);
  await sim.run();

  const matches = old.items().filter(({ purpose }) => purpose === 1);
  expect(matches.map(({ publication }) => JSON.parse(publication[0]).dataName)).toEqual([
    'alarm',
    'order',
    'false alarm',
  ]);
  expect(old.items().map(({ payload }) => payload?.length)).toContain(50_000);
  expect(node.explain(order, 'old').state).toBe('delivered');
  for (const { kind, ...fields } of old.heard) {
    expect(['inquiry', 'receipt', 'claim']).not.toContain(kind);
    if (FIRST_FIELDS[kind])
      expect(FIRST_FIELDS[kind]).toEqual(expect.arrayContaining(Object.keys(fields)));
  }
  expect(node.heard.warning).toEqual(['"old" runs a release that cannot be told of cancellations']);
});

test('it takes a version for the later one although its own clock is ahead', async () => {
  const sim = new Simulation();
  const node = await sim.start('new');
  const old = joinOld(sim, node);
  const sourceTimestamp = sim.clock.now() + 600_000;
  old.publish({ referredDataObjectId: 'o', sourceTimestamp }, 'missing');
  await sim.run();
  await node.addMessage(alert('found', { objectId: 'o' }));
  await sim.run();
  expect(JSON.parse(old.items()[0].publication[0])).toMatchObject({
    dataName: 'found',
    sourceTimestamp: sourceTimestamp + 1,
  });
});

test.each([1, 3])(
  'its reports all stay when it uses an id again, in epoch %i after 2',
  async (epoch) => {
    const sim = new Simulation();
    const node = await sim.start('new');
    for (const [dataName, each] of [
      ['before', 2],
      ['after', epoch],
    ]) {
      joinOld(sim, node, each).publish({ dataName }, dataName);
      await sim.run();
    }
    const held = await node.getMatchingMetadata();
    const data = await Promise.all(
      held.map(async ({ dataId }) => String(await node.getData(dataId))),
    );
    expect([names(node), data]).toEqual([
      ['before', 'after'],
      ['after', 'before'],
    ]);
    expect(node.heard.warning).toEqual([expect.stringContaining(`is now ${held[1].id}`)]);
  },
);
