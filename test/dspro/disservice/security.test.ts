import { defineConfig } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { DisServiceAdaptor } from '../../../dist/dspro/adaptors/disservice/adaptor.js';
import { GroupKey } from '../../../dist/vault/group.js';
import { Air, sharedKey } from './air.js';

async function members() {
  const air = new Air();
  const key = await sharedKey(1);
  const [a, b] = await air.joinAll(['alpha', 'bravo'], {}, key);
  b.subscribe('*');
  return { air, key, a, b };
}

test('under a shared key nothing can be read on the air, or by a node with another key or none', async () => {
  const { air, a, b } = await members();
  const outsiders = [await air.join('x', {}, await sharedKey(2)), await air.join('y')];
  for (const node of outsiders) node.subscribe('*', { groupReliable: true });
  await air.say(a, 'the ford is open', { group: 'crossings' });
  await air.run(10_000);
  expect(b.texts()).toEqual(['the ford is open']);
  const all = Buffer.concat(air.sent.map(({ datagram }) => datagram));
  expect(['the ford', 'crossings', 'alpha'].filter((text) => all.includes(text))).toEqual([]);
  expect(outsiders.flatMap((node) => [...node.texts(), ...node.getPeerList()])).toEqual([]);
  expect(outsiders[1].heard.warning.join()).toContain('only one of the two nodes has credentials');
});

test('a datagram with any byte changed is ignored', async () => {
  const { air, a, b } = await members();
  air.reaches = (from) => from !== 'alpha';
  air.sent = [];
  await air.say(a, 'x'.repeat(200));
  const { datagram } = air.sent.find((each) => each.datagram.length > 200);
  for (let at = 0; at < datagram.length; at++) {
    air.transmit('tap', Buffer.from(datagram).fill(datagram[at] ^ 1, at, at + 1));
  }
  await air.run(100);
  expect(b.texts()).toEqual([]);
  air.transmit('tap', datagram);
  await air.run(100);
  expect(b.texts()).toHaveLength(1);
});

test.each([
  ['has gone', true],
  ['is still there', false],
])('a recording means nothing to a receiver that restarts, if the sender %s', async (_, isGone) => {
  const { air, key, a, b } = await members();
  await air.say(a, 'old order');
  const recording = [...air.sent];
  await Promise.all([b.close(), isGone && a.close()]);
  const [again] = await air.joinAll(['bravo'], {}, key);
  again.subscribe('*');
  for (const { datagram } of recording) air.transmit('tap', datagram);
  await air.run(10_000);
  expect([b.texts(), again.texts()]).toEqual([['old order'], []]);
  expect(again.getPeerList()).toEqual(isGone ? [] : ['alpha']);
});

test('a recording does not keep a dead neighbour alive', async () => {
  const { air, a, b } = await members();
  const recording = [...air.sent];
  await a.close();
  for (let i = 0; i < 8; i++) {
    for (const { datagram } of recording) air.transmit('tap', datagram);
    await air.run(5000);
  }
  expect(b.getPeerList()).toEqual([]);
});

test('no two senders share a key stream, and a key serves one purpose', async () => {
  const credentials = await sharedKey(1);
  const key = new GroupKey(credentials, 'one');
  const senders = [key.newSender(), key.newSender()];
  const [first, second] = senders.map((sender) => sender.protect(Buffer.alloc(32)));
  expect(first.subarray(6, 38)).not.toEqual(second.subarray(6, 38));
  expect(key.receiverOf(senders[0].id).reclaim(first)).toEqual(Buffer.alloc(32));
  const other = new GroupKey(credentials, 'two').receiverOf(senders[0].id);
  expect(() => other.reclaim(first)).toThrow(
    expect.objectContaining({ code: 'ERR_MOCKET_BAD_MESSAGE' }),
  );
});

test.each(['ed25519', 'kerberos'])('with %s credentials it refuses to start', (mechanism) => {
  expect(() => new DisServiceAdaptor(defineConfig().disservice, { mechanism })).toThrow(
    `cannot be protected with ${mechanism} credentials`,
  );
});
