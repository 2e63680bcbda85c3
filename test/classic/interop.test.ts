// Our engine against the pure-TypeScript baseline, which records what would harm an IHMC peer.

import { describe, expect, onTestFinished, test } from 'vitest';
import { Chunk, isHandshake } from '../../bench/baseline/src/codec.js';
import * as baseline from '../../bench/baseline/src/index.js';
import { startRelay } from '../baseline/relay.js';
import { kinds } from '../baseline/scripted.js';
import {
  accept,
  closeOf,
  dial,
  HOST,
  isPending,
  listen,
  pattern,
  range,
  until,
} from '../mocket/helpers.js';

const [UU, RU, US, RS] = range(4);
const SIZES = [3, 64, 1430, 1431, 5000];
const ROLES = ['client', 'server'];
const HANDSHAKES = ['four-way', 'two-way'];

/** `role` is ours. With a `link` they talk through a relay. Violations fail the test. */
async function meet(role, { handshake = 'four-way', link, ourOptions = {}, theirOptions = {} }) {
  const server =
    role === 'client' ? await baseline.listen(0, HOST, theirOptions) : await listen(ourOptions);
  const relay = link && (await startRelay(server.port, link));
  const { port } = relay ?? server;
  const [ours, theirs] = await Promise.all(
    role === 'client'
      ? [
          dial(port, { ...ourOptions, useTwoWayHandshake: handshake === 'two-way' }),
          server.accept(),
        ]
      : [accept(server.server), baseline.connect(HOST, port, { ...theirOptions, handshake })],
  );
  onTestFinished(() => {
    theirs.destroy();
    relay?.close();
    if (role === 'client') server.close();
    expect([theirs, ...(role === 'client' ? [server] : [])].flatMap(kinds)).toEqual([]);
  });
  expect(ours.wire).toBe('classic');
  return { ours, theirs, relay, port, ended: Promise.all([closeOf(ours), theirs.closed]) };
}

const senderOf = (end, flow) => end.getSender(Boolean(flow & 1), Boolean(flow & 2));
const ascending = (list) => list.toSorted((a, b) => a - b);

function payload(flow, index) {
  const data = pattern(SIZES[index % SIZES.length], index);
  data[0] = flow;
  data.writeUInt16BE(index, 1);
  return data;
}

/** Gathers the index of each message by flow, or -1 for a damaged one. */
function collect(end) {
  const flows = range(4).map(() => []);
  end.on('message', (data) => {
    const [flow, index] = [data[0], data.readUInt16BE(1)];
    flows[flow].push(data.equals(payload(flow, index)) ? index : -1);
  });
  return flows;
}

describe.each(ROLES)('as a %s', (role) => {
  test.each(HANDSHAKES)(
    'all flows cross a lossy link both ways after a %s handshake',
    async (handshake) => {
      const isTwoWay = handshake === 'two-way';
      const { ours, theirs, relay, ended } = await meet(role, {
        handshake,
        link: { loss: 0.1, seed: 3 },
        ourOptions: { useReceiverSideBandwidthEstimation: isTwoWay },
        theirOptions: { bandwidthEstimation: isTwoWay },
      });
      const received = [ours, theirs].map(collect);
      const sends = [ours, theirs].flatMap((end) =>
        range(60).flatMap((i) =>
          range(4).map((flow) => senderOf(end, flow).send(payload(flow, i))),
        ),
      );
      await Promise.all([...sends, ours.close(), theirs.close(), ended]);

      expect(relay.dropped).toBeGreaterThan(30);
      for (const flows of received) {
        expect(flows[RS]).toEqual(range(60));
        expect(ascending(flows[RU])).toEqual(range(60));
        for (const list of [flows[US], ascending(flows[UU])]) {
          expect(list).toEqual(range(60).filter((index) => list.includes(index)));
          expect(list.length).toBeGreaterThan(10);
        }
      }
    },
  );

  describe.each([
    ['ours', 'theirs'],
    ['theirs', 'ours'],
  ])('from %s to %s', (from, to) => {
    test.each(['cancel', 'replace', 'retry timeout'])(
      'messages that never get through end by %s, and hold up none',
      async (how) => {
        const lost = new Set();
        const drop = ({ main, tag }) => main === Chunk.Data && tag > 0 && lost.add(tag);
        const ends = await meet(role, { link: { loss: 0.05, seed: 2, drop } });
        const received = collect(ends[to]);
        const retryTimeout = how === 'retry timeout' ? 5 : 0;
        for (const flow of [RS, RU]) {
          const sender = senderOf(ends[from], flow);
          // One whole message and one in fragments, each with later ones behind it.
          for (const [index, doomed] of [
            [0, 101],
            [3, 104],
          ]) {
            const tag = flow * 1000 + doomed;
            await sender.send(payload(flow, index));
            await sender.send(payload(flow, doomed), { tag, retryTimeout });
            await sender.send(payload(flow, index + 1));
            await until(() => lost.has(tag));
            const next = payload(flow, index + 2);
            if (how === 'cancel') expect(sender.cancel(tag)).toBe(1);
            await (how === 'replace' ? sender.replace(next, tag, { tag: 0 }) : sender.send(next));
          }
        }
        await until(() => received[RS].length + received[RU].length >= 12);
        await Promise.all([ends[from].close(), ends.ended]);
        expect([received[RS], ascending(received[RU])]).toEqual([range(6), range(6)]);
      },
    );

    test('a message behind a cancelled one arrives, though nothing follows it', async () => {
      const passed = new Set();
      const drop = ({ main, tag }) => main === Chunk.Data && passed.add(tag) && tag === 7;
      const ends = await meet(role, { link: { drop } });
      const received = collect(ends[to]);
      const sender = senderOf(ends[from], RS);
      await sender.send(payload(RS, 0), { tag: 7 });
      await sender.send(payload(RS, 1), { tag: 8 });
      await until(() => passed.has(8));
      expect(sender.cancel(7)).toBe(1);
      await Promise.all([ends[from].close(), ends.ended]);
      expect(received[RS]).toEqual([1]);
    });

    test('a reader that pauses stalls the sender, and loses nothing', async () => {
      let isShut = false;
      const drop = ({ main, window }) => {
        isShut ||= !isHandshake(main) && window < SIZES[2];
        return false;
      };
      const small = { maximumWindowSize: 16_000 };
      const options = { [to === 'ours' ? 'ourOptions' : 'theirOptions']: small };
      const ends = await meet(role, { link: { loss: 0.05, seed: 4, drop }, ...options });
      ends[to].pause();
      const received = collect(ends[to]);
      const indices = range(120).map((index) => index * SIZES.length + 2);
      const sender = senderOf(ends[from], RS);
      const sends = indices.map((index) => sender.send(payload(RS, index)));
      const closing = ends[from].close();
      await until(() => isShut);
      expect(await isPending(closing)).toBe(true);
      ends[to].resume();
      await Promise.all([...sends, closing, ends.ended]);
      expect(received[RS]).toEqual(indices);
    });

    test.each(HANDSHAKES)(
      'a close is clean at both ends, after a %s handshake',
      async (handshake) => {
        const ends = await meet(role, { handshake });
        // The baseline's server gives each connection a port of its own, and ours does not.
        if (role === 'client') expect(ends.ours.getRemotePort()).not.toBe(ends.port);
        const received = collect(ends[to]);
        for (const index of range(10)) await senderOf(ends[from], RS).send(payload(RS, index));
        await ends[from].close();
        expect(await ends.ended).toEqual([undefined, undefined]);
        expect(received[RS]).toEqual(range(10));
      },
    );
  });
});

test.each([
  ['four-way', [Chunk.Init, Chunk.InitAck, Chunk.CookieEcho, Chunk.CookieAck]],
  ['two-way', [Chunk.SimpleConnect, Chunk.SimpleConnectAck]],
])("wire: 'auto' adds no round trip to the %s handshake", async (handshake, steps) => {
  // Each step gets through once only, so a second try would never connect.
  const seen = new Set();
  const drop = ({ main }) => isHandshake(main) && seen.size === seen.add(main).size;
  await meet('client', { handshake, link: { drop }, ourOptions: { wire: 'auto' } });
  expect([...seen]).toEqual(steps);
});

test('a reliable message over maxMessageSize closes the connection, with the cause', async () => {
  const { ours, theirs } = await meet('server', { ourOptions: { maxMessageSize: 4000 } });
  await senderOf(theirs, RS).send(pattern(4001));
  expect(await closeOf(ours)).toMatchObject({ code: 'ERR_MOCKET_MESSAGE_TOO_LARGE' });
});
