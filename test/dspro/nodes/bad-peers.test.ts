import { deflateRawSync } from 'node:zlib';
import { encode } from 'cborg';
import { NodeContext } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { pick } from '../../../bench/dspro/random.mjs';
import { range } from '../../mocket/helpers.js';
import { alert, EAST, following, names, Simulation } from './simulation.js';

const [HELLO, ROUTES, CONTEXT, ITEM, ACK] = [0, 1, 5, 7, 8];
const frame = (type, fields) => Buffer.concat([Buffer.of(type), encode(fields)]);
const hello = (nodeId = 'x', version = 1) => frame(HELLO, [version, nodeId, '', 1, 1]);
const item = (json, refersTo = null, chunks = 0) =>
  frame(ITEM, [0, 1, 'DSPro.g:x:1', 1, [json, refersTo, chunks, [], null], null, null]);
const context = (nodeId, update) => frame(CONTEXT, [nodeId, 1, JSON.stringify(update)]);

/** Plays a peer from a script. Returns whether the node kept it. */
async function play(sim, node, frames, provenName = undefined) {
  let isKept = true;
  const link = sim.dial(node, {}, provenName);
  link.listen({
    frame: () => {},
    closed: () => {
      isKept = false;
    },
  });
  for (const each of frames) link.send([each], { priority: 1, isOrdered: true });
  await sim.run(1500);
  return isKept;
}

async function expectAlive(sim, node) {
  const friend = await sim.start('friend');
  await friend.addMessage(alert('still here', { group: 'alive' }));
  sim.link(friend, node);
  await sim.run();
  expect(names(node).at(-1)).toBe('still here');
}

test('a peer written from the protocol’s definition is understood', async () => {
  const sim = new Simulation();
  const node = await sim.start('a');
  const later = [frame(63, ['a later release']), frame(ACK, [[7], [], 'a later field'])];
  expect(
    await play(sim, node, [hello(), ...later, item('{"dataName":"hi","source":"forged"}')]),
  ).toBe(true);
  expect(node.heard.metadata).toMatchObject([{ metadata: { dataName: 'hi', source: 'x' } }]);
});

const bomb = Buffer.concat([Buffer.of(0x80 | CONTEXT), deflateRawSync(Buffer.alloc(3e6))]);

test.each([
  ['did not begin with a greeting', [item('{}')]],
  ['protocol version 1', [hello('x', 2)]],
  ['hello.nodeId', [hello('x:y')]],
  ["it has this node's id", [hello('a')]],
  ['a second greeting', [hello(), hello()]],
  ['bad message', [hello(), Buffer.alloc(0)]],
  ['larger than 2097152', [hello(), bomb]],
  ['too long', [hello(), Buffer.alloc(3e6, ACK)]],
  ['ends within its head', [hello(), Buffer.of(0x40 | ITEM, 0, 0, 1, 0)]],
  ['must be an object', [hello(), item('[]')]],
  ['nest deeper than 32', [hello(), item(`{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`)]],
  ['the same publisher', [hello(), item('{}', 'DSPro.g:other:0', 1)]],
  [
    'too many unacknowledged',
    [hello(), ...Array(5000).fill(frame(ITEM, [0, 1, 'DSPro.g:x:1', 1, null, null, null]))],
  ],
  [
    'update.parts.path',
    [hello(), context('x', { ...new NodeContext('x').toJSON(), parts: { path: 5 } })],
  ],
  ['another node', [hello(), context('x', new NodeContext('y'))]],
])('a peer is dropped and the node lives: %s', async (words, frames) => {
  const sim = new Simulation();
  const node = await sim.start('a');
  expect(await play(sim, node, frames)).toBe(false);
  expect(node.heard.warning).toEqual([expect.stringContaining(words)]);
  await expectAlive(sim, node);
});

test('a peer that never greets is dropped', async () => {
  const sim = new Simulation();
  let isClosed = false;
  sim.dial(await sim.start('a')).listen({
    frame: () => {},
    closed: () => {
      isClosed = true;
    },
  });
  await sim.run(31_000);
  expect(isClosed).toBe(true);
});

test('a peer cannot take an id that its credentials do not prove, or speak for a neighbour', async () => {
  const sim = new Simulation();
  const [a, b] = await sim.startAll('ab', following(EAST));
  const forged = new NodeContext('b', {}, b.context.versions).toJSON();
  forged.versions = { ...forged.versions, path: 1e6 };
  const lies = [frame(ROUTES, [[['b', []]]]), context('b', forged)];
  await play(sim, a, [hello('x'), ...lies], 'x');
  sim.link(a, b);
  await sim.run();
  await play(sim, a, [hello('y'), ...lies], 'y');
  expect(await play(sim, a, [hello('b')], 'x')).toBe(false);
  expect(a.heard.warning).toEqual(['refused "b" over memory: its credentials are those of "x"']);
  expect([a.getNodeContext('b').parts, a.heard.deadPeer]).toEqual([b.context.parts, []]);
});

test('no damage to the frames of a real exchange harms a node', async () => {
  const sim = new Simulation();
  const [a, b, c] = await sim.startAll('abc', { ...following(EAST), topologyExchange: true });
  const link = sim.link(b, a);
  sim.link(b, c);
  await Promise.all([a.addMessage(alert('x')), b.addMessage(alert('y', { objectId: 'o' }))]);
  await sim.run();
  b.context.setCurrentPosition({ latitude: 0, longitude: 0.15 });
  b.search({ conditions: { a: 1 }, query: 'q' });
  await sim.run();
  await b.close();

  const { random } = sim;
  for (const _ of range(300)) {
    const frames = link.frames.map((each) => Buffer.from(each));
    const victim = pick(random, frames);
    victim[Math.floor(random() * victim.length)] = pick(random, [0, 0xff, 0xf6, 256 * random()]);
    const replay = sim.dial(a);
    for (const each of frames) replay.send([each], { priority: 1, isOrdered: true });
    await sim.run(20);
    replay.close();
  }
  expect(a.heard.warning.length).toBeGreaterThan(10);
  expect(
    a.heard.warning.filter(
      (warning) => !/^(dropped|refused|the clock of|two nodes) /.test(warning),
    ),
  ).toEqual([]);
  await expectAlive(sim, a);
});
