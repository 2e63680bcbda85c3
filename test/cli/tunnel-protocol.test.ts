// The tunnel server, as a client written from docs/commands.md finds it.

import { expect, test } from 'vitest';
import { closeOf, failureOf, KiB, range, until } from '../mocket/helpers.js';
import { readAll } from '../stream/helpers.js';
import { at, echo, greeted, listening, tcpServer } from './helpers.js';

const [OPEN, PIECE, CREDIT, RESET] = range(4);

function frame(type, channel, number = 0, payload = '') {
  const header = Buffer.alloc(11, type);
  header.writeUInt32BE(channel, 1);
  header.writeUIntBE(number, 5, 6);
  return Buffer.concat([header, Buffer.from(payload)]);
}

const startServer = async (onSocket = echo) =>
  listening(`tunnel server --listen ${at(0)} --to ${at(await tcpServer(onSocket))}`);

test('a missing piece holds up its own channel alone', async () => {
  const client = await greeted((await startServer()).port, 'tunnel');
  await client.send(true, true, frame(PIECE, 1, 1, 'second'));
  await client.send(true, true, frame(PIECE, 0, 0, 'other'));
  expect(await client.receive()).toEqual(frame(PIECE, 0, 0, 'other'));

  await client.send(true, true, frame(PIECE, 1, 2));
  await client.send(true, true, frame(PIECE, 1, 0, 'first '));
  const pieces = [];
  while (!pieces.includes('') || pieces.includes(undefined)) {
    const answer = await client.receive();
    pieces[answer.readUIntBE(5, 6)] = answer.toString('utf8', 11);
  }
  expect(pieces.join('')).toBe('first second');
});

test('a reset that comes while the target is being dialled is still a reset', async () => {
  const endings = [];
  const server = await startServer((socket) => endings.push(failureOf(readAll(socket))));
  const client = await greeted(server.port, 'tunnel');
  await client.send(true, true, frame(RESET, 0, 0, '\0'));
  await until(() => endings.length > 0);
  expect(await endings[0]).toMatchObject({ code: 'ECONNRESET' });
});

test('a client that breaks the protocol is dropped with the cause, and others go on', async () => {
  const server = await startServer();
  const bystander = await greeted(server.port, 'tunnel');
  const piece = (number) => frame(PIECE, 0, number, Buffer.alloc(64 * KiB));
  for (const [cause, ...frames] of [
    ['a malformed frame', 'short'],
    ['a malformed frame', frame(4, 0)],
    ['a malformed frame', frame(CREDIT, 0, 0, 'x')],
    ['a malformed frame', frame(RESET, 0)],
    ['a channel far beyond the last', frame(OPEN, 20_000)],
    ['a piece twice', piece(1), piece(1)],
    ['a piece after the last', piece(1), frame(PIECE, 0, 0)],
    ['more than its credit', ...[1, 2, 3, 4].map(piece)],
    [
      'more than its credit',
      ...range(1000).map((number) => frame(PIECE, 0, number + 1, '1234567')),
    ],
  ]) {
    const client = await greeted(server.port, 'tunnel');
    const name = at(client.getLocalPort());
    for (const each of frames) client.send(true, true, each).catch(() => {});
    expect(await closeOf(client)).toMatchObject({ code: 'ERR_MOCKET_PEER_ABORTED' });
    await server.says(`${name}: the peer sent ${cause}`);
  }
  await bystander.send(true, true, frame(PIECE, 0, 0, 'still here'));
  expect(await bystander.receive()).toEqual(frame(PIECE, 0, 0, 'still here'));
});
