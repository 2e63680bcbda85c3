import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { Chunk, Flag } from '../../bench/baseline/src/codec.js';
import { ABSENT, capturesAbsent, loadCaptures } from '../baseline/captures.js';
import { accept, failureOf, HOST, isPending, listen } from '../mocket/helpers.js';
import { knock, replayClient, replayServer } from './replay.js';

const captures = capturesAbsent ? [] : loadCaptures();
const named = (wanted) => captures.find(({ name }) => name === wanted);
const WITH_KEYS = ['keys-reestablish', 'keys-simple-suspend'];
const MOVING = [...WITH_KEYS, 'suspend-resume'];

const sha256 = (data) => createHash('sha256').update(data).digest('hex');
const hashesOf = (messages) => messages.map((message) => message.sha256);

/** Reads to the end, which must be clean. Order counts within each sequenced flow. */
async function expectMessages(mocket, wanted) {
  const got = [];
  for await (const message of mocket) got.push(sha256(message));
  expect(mocket.wire).toBe('classic');
  expect(got.toSorted()).toEqual(hashesOf(wanted).sort());
  for (const flow of ['rs', 'us', 'stream']) {
    const inOrder = hashesOf(wanted.filter((message) => message.flow === flow));
    expect(got.filter((hash) => inOrder.includes(hash))).toEqual(inOrder);
  }
}

test('the captures are there', ({ skip }) => {
  skip(capturesAbsent, ABSENT);
  expect(captures.length).toBeGreaterThan(20);
});

describe.skipIf(capturesAbsent)('a recorded IHMC peer', () => {
  test.each(captures.filter(({ name }) => !MOVING.includes(name)))(
    'is understood as a client in $name',
    async (capture) => {
      const { client, server } = capture.expected;
      // With cross sequencing on, the recorded server wrongly discarded half of the messages.
      const wanted = capture.name === 'crossseq-on' ? client.sent : server.received;
      await expectMessages(await replayClient(capture), wanted);
    },
  );

  test.each(captures)('is understood as a server in $name', async (capture) => {
    await expectMessages(await replayServer(capture), capture.expected.client.received);
  });

  test('is accepted after the two-way handshake only once it echoes a Timestamp', async () => {
    const { server, player, script, send, prove } = await knock(
      named('handshake-2way'),
      await listen(),
    );
    const accepting = accept(server);
    await send(script.shift());
    const challenge = await player.hear(({ timestamp }) => timestamp !== undefined);
    expect([challenge.main, challenge.flags & Flag.Reliable]).toEqual([Chunk.None, Flag.Reliable]);
    expect(await isPending(accepting)).toBe(true);
    await prove();
    const [first] = named('handshake-2way').expected.server.received;
    expect(sha256(await (await accepting).receive())).toBe(first.sha256);
  });

  test.each(WITH_KEYS)('that wants keys in %s is turned away, with no CookieAck', async (name) => {
    const listening = await listen();
    const turnedAway = once(listening.server, 'clientError');
    const { player } = await knock(named(name), listening);
    const [error, address] = await turnedAway;
    expect(error).toMatchObject({ code: 'ERR_MOCKET_UNSUPPORTED' });
    expect(error.message).toContain('preExchangeKeys');
    expect(address).toEqual({ address: HOST, port: player.port, family: 'IPv4' });
    expect(await isPending(listening.server.accept())).toBe(true);
    expect(player.heard.map(({ main }) => main)).toEqual([Chunk.InitAck]);
  });

  test('that asks to suspend is closed with the cause, and what it had sent is kept', async () => {
    const capture = named('suspend-resume');
    const peer = await replayClient(capture);
    expect(sha256(await peer.receive())).toBe(capture.expected.server.received[0].sha256);
    const error = await failureOf(peer.receive());
    expect(error).toMatchObject({ code: 'ERR_MOCKET_UNSUPPORTED' });
    expect(error.message).toContain('suspension');
  });
});
