import { expect, test } from 'vitest';
import { pattern, range } from '../../mocket/helpers.js';
import { onDisk, Simulation } from '../nodes/simulation.js';
import { Air, packetIn } from './air.js';

const RELIABLE = { groupReliable: true };

/** Loses the first transmission of the fragments that `isLost` picks. */
function loseOnce(air, isLost) {
  const lost = new Set();
  air.reaches = (from, to, datagram) => {
    const packet = packetIn(datagram);
    const name = `${to} ${packet.sequence} ${packet.index}`;
    if (from === to || packet.kind !== 'fragment' || packet.stream[0] !== 'g') return true;
    return !isLost(packet) || lost.has(name) || !lost.add(name);
  };
}

test('a message reaches the subscribers of its group, once, with its names', async () => {
  const air = new Air();
  const [a, b, c] = await air.joinAll('abc');
  for (const node of [a, b]) node.subscribe('g*');
  c.subscribe('other');
  const names = { objectId: 'o', instanceId: 'i', mimeType: 'text/plain' };
  expect(await air.say(a, 'hello', names)).toBe('g:a:0');
  await air.run(10_000);
  expect(b.heard.disseminated).toEqual([
    { id: 'g:a:0', group: 'g', publisher: 'a', sequence: 0, data: Buffer.from('hello'), ...names },
  ]);
  expect([...a.texts(), ...c.texts()]).toEqual([]);

  expect(b.unsubscribe('g*')).toBe(true);
  await air.say(a, 'unheard');
  expect(b.texts()).toEqual(['hello']);
});

test('ten receivers at 10% loss get 1 MB for under 2.5 MB', async () => {
  const air = new Air();
  air.loss = 0.1;
  const [publisher, ...receivers] = await air.joinAll('abcdefghijk');
  for (const node of receivers) node.subscribe('g');
  const data = pattern(1_000_000);
  await air.settle(publisher.disseminateMessage({ group: 'g', data }), 40_000);
  for (const { heard } of receivers) {
    expect(heard.disseminated.map((event) => event.data.equals(data))).toEqual([true]);
  }
  expect(air.bytes).toBeLessThan(2_500_000);
});

test.each([
  [{ messageReliable: false }, ['2']],
  [{}, ['2', '0']],
  [{ sequenced: true }, ['0', '2']],
  [{ messageReliable: false, sequenced: true }, ['2']],
  [RELIABLE, expect.toSatisfy((got) => got[0] === '2' && got.toSorted().join('') === '012')],
  [{ ...RELIABLE, sequenced: true }, ['0', '1', '2']],
])('with %j, after part of one message and all of the next are lost', async (qualities, got) => {
  const air = new Air();
  const [a, b] = await air.joinAll('ab');
  b.subscribe('g', qualities);
  loseOnce(air, ({ sequence, index }) => sequence === 1 || (sequence === 0 && index === 1));
  const sending = range(3).map((i) =>
    a.disseminateMessage({ group: 'g', data: `${i}`.repeat(2000) }),
  );
  await air.settle(Promise.all(sending), 20_000);
  expect(b.texts().map((text) => text[0])).toEqual(got);
});

test('a sequenced subscriber goes on once nobody has offered a missing message for a while', async () => {
  const air = new Air();
  const [a, b] = await air.joinAll('ab');
  b.subscribe('g', { ...RELIABLE, sequenced: true });
  loseOnce(air, ({ sequence }) => sequence === 0);
  await air.say(a, 'expires', { expiry: 50 });
  await air.say(a, 'stays');
  await air.run(20_000);
  expect(b.texts()).toEqual([]);
  await air.run(20_000);
  expect(b.texts()).toEqual(['stays']);
});

test('a loss that all share costs about one request and one answer', async () => {
  const air = new Air();
  const [a, ...others] = await air.joinAll('abcdefgh');
  for (const node of others) node.subscribe('g');
  loseOnce(air, ({ index }) => index === 1);
  air.sent = [];
  await air.say(a, pattern(3000));
  await air.run(5000);
  expect(others.map((node) => node.texts().length)).toEqual(others.map(() => 1));
  expect(air.packets('request').length).toBeLessThanOrEqual(2);
  expect(air.packets('fragment')).toHaveLength(4);
});

test('when the publisher goes before a repair, one of those who overheard it answers', async () => {
  const air = new Air(2);
  const [a, b] = await air.joinAll('abcdef');
  b.subscribe('g');
  air.reaches = (from, to, datagram) => from + to !== 'ab' || packetIn(datagram).index !== 1;
  await air.say(a, pattern(3000));
  await a.close();
  air.sent = [];
  await air.run(10_000);
  expect(b.heard.disseminated.map(({ data }) => data)).toEqual([pattern(3000)]);
  expect(air.packets('fragment')).toHaveLength(1);
});

test('a late joiner gets a long history in order, at 20% loss, from a node that only overheard it', async () => {
  const air = new Air();
  const [a] = await air.joinAll('ab');
  const texts = range(200).map(String);
  await air.settle(Promise.all(texts.map((data) => a.disseminateMessage({ group: 'g', data }))));
  await a.close();
  air.loss = 0.2;
  const late = await air.join('late');
  late.subscribe('g', { ...RELIABLE, sequenced: true });
  await air.run(90_000);
  expect(late.texts()).toEqual(texts);
});

test('a node with another session key neither receives nor caches', async () => {
  const air = new Air();
  const outsider = await air.join('outsider', { sessionKey: 'blue' });
  outsider.subscribe('*', RELIABLE);
  const members = await air.joinAll('ab', { sessionKey: 'red' });
  await air.say(members[0], 'for red');
  await air.run(5000);
  await Promise.all(members.map((node) => node.close()));
  const late = await air.joinAll(['late'], { sessionKey: 'red' });
  late.push(await air.join('fellow', { sessionKey: 'blue' }));
  for (const node of late) node.subscribe('*', RELIABLE);
  await air.run(20_000);
  expect([outsider, ...late].flatMap((node) => node.texts())).toEqual([]);
  const advertisers = air.packets('beacon').filter(({ holdings }) => holdings.length > 0);
  expect(new Set(advertisers.map(({ from }) => from))).toEqual(new Set('ab'));
});

test('a node keeps to its rate, in datagrams of at most 1,400 bytes whatever the names', async () => {
  const air = new Air();
  const node = await air.join('n'.repeat(255), { disservice: { bandwidth: 80 } });
  const group = 'g'.repeat(255);
  const sending = node.disseminateMessage({ group, data: pattern(200_000), expiry: 2 ** 48 });
  await air.run(10_000);
  expect(air.bytes / 100_000).toBeCloseTo(1, 1);
  expect(Math.max(...air.sent.map(({ datagram }) => datagram.length))).toBeLessThanOrEqual(
    1400 - 22,
  );
  const refusal = expect(sending).rejects.toMatchObject({ code: 'ERR_MOCKET_CLOSED' });
  await node.close();
  await refusal;
});

test.each([
  ['on disk', onDisk, 'g:a:1'],
  ['in memory', () => ({}), 'g:a:0'],
])('a publisher that restarts with its store %s is still heard', async (_, storage, id) => {
  const air = new Air();
  const config = storage();
  const [b] = await air.joinAll('b');
  b.subscribe('g', { sequenced: true });
  for (const text of ['before', 'after']) {
    const [a] = await air.joinAll('a', config);
    await air.say(a, text);
    await a.close();
  }
  expect(b.texts()).toEqual(['before', 'after']);
  expect(b.heard.disseminated[1].id).toBe(id);
});

test('bad arguments, and a node without DisService, get errors that say why', async () => {
  const air = new Air();
  const a = await air.join('a');
  expect(() => a.subscribe('a:b')).toThrow('without ":"');
  expect(() => a.subscribe('g', { reliable: true })).toThrow("unknown member 'reliable'");
  await expect(air.say(a, 5)).rejects.toThrow('message.data must be');
  await expect(air.say(a, '', { group: '語'.repeat(200) })).rejects.toThrow('over 512 bytes');
  const plain = await new Simulation().start('plain');
  expect(() => plain.subscribe('g')).toThrow('aci.dspro.adaptor.disservice.enable');
});
