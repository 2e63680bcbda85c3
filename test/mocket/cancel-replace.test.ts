import { expect, test } from 'vitest';
import {
  closeAndCollect,
  endOutage,
  FLOWS,
  frozenPair,
  range,
  relayedPair,
  until,
} from './helpers.js';

test.each(FLOWS)(
  'cancel removes waiting $name messages, whose sends resolve',
  async ({ reliable, sequenced }) => {
    const { client, peer, thaw } = await frozenPair();
    const sender = client.getSender(reliable, sequenced);
    const doomed = [sender.send('a', { tag: 7 }), sender.send('b', { tag: 7 })];
    sender.send('other tag', { tag: 8 });
    client.send(!reliable, sequenced, 'other flow', { tag: 7 });
    expect([sender.cancel(7), sender.cancel(7)]).toEqual([2, 0]);
    await Promise.all(doomed);
    thaw();
    expect((await closeAndCollect({ client, peer })).sort()).toEqual(['other flow', 'other tag']);
  },
);

test('cancel reaches unacknowledged messages, which then hold up nothing', async () => {
  const { client, sender, peer, relay } = await relayedPair({ outage: true });
  const lost = relay.traffic().toServer.bytes;
  await sender.send('untagged'.padEnd(500));
  await until(() => relay.traffic().toServer.bytes > lost + 500);
  for (const _ of range(3)) sender.send('also untagged');
  sender.send('after', { tag: 1 });
  expect(client.cancel(true, true, 0)).toBe(4);
  await endOutage(relay);
  expect(await closeAndCollect({ client, peer })).toEqual(['after']);
});

test.each(FLOWS)(
  'only the newest replacement is sent on the $name flow',
  async ({ reliable, sequenced }) => {
    const { client, peer, thaw } = await frozenPair();
    const replaced = range(50).map((index) =>
      client.replace(reliable, sequenced, `at ${index}`, 3),
    );
    await Promise.all(replaced.slice(0, -1));
    thaw();
    expect(await closeAndCollect({ client, peer })).toEqual(['at 49']);
  },
);

test.each([
  { sequenced: false, order: ['new', 'between'] },
  { sequenced: true, order: ['between', 'new'] },
])('with sequenced $sequenced a replacement gives $order', async ({ sequenced, order }) => {
  const { client, peer, thaw } = await frozenPair();
  const sender = client.getSender(true, sequenced);
  sender.send('old', { tag: 1 });
  sender.send('between');
  sender.replace('new', 1);
  thaw();
  expect(await closeAndCollect({ client, peer })).toEqual(order);
});

test('replace can give the new message another tag', async () => {
  const { sender } = await relayedPair({ outage: true });
  await sender.send('old', { tag: 1 });
  await sender.replace('new', 1, { tag: 2 });
  expect([sender.cancel(1), sender.cancel(2)]).toEqual([0, 1]);
});

test('a replace that is refused cancels nothing', async () => {
  const { sender } = await relayedPair({ outage: true }, { maxMessageSize: 10 });
  await sender.send('old', { tag: 1 });
  await expect(sender.replace('far too long', 1)).rejects.toMatchObject({
    code: 'ERR_MOCKET_MESSAGE_TOO_LARGE',
    status: -3,
  });
  expect(sender.cancel(1)).toBe(1);
});

test('deliver tells each outcome', async () => {
  const { sender, relay } = await relayedPair();
  expect(await sender.deliver('a')).toBe('delivered');
  relay.reshape({ outage: true });
  const outcomes = [
    sender.deliver('b', { tag: 1 }),
    sender.deliver('c', { tag: 2 }),
    sender.deliver('d', { ttl: 5 }),
  ];
  sender.cancel(1);
  await sender.replace('e', 2);
  expect(await Promise.all(outcomes)).toEqual(['cancelled', 'cancelled', 'expired']);
});
