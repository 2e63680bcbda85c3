// Node reports a reset as an end if it finds both data and the reset waiting. Stopping the command
// while they arrive makes that certain.

import { once } from 'node:events';
import { expect, test } from 'vitest';
import { cleanEndOf } from '../../dist/cli/mockets/tcp-end.js';
import { until } from '../mocket/helpers.js';
import { readAll } from '../stream/helpers.js';
import { isUnix } from '../system.js';
import { at, listening, mockets, tcpClient, tcpServer } from './helpers.js';

async function failBehindData(socket, { child }) {
  child.kill('SIGSTOP');
  await new Promise((resolve) => socket.write('half a reply', resolve));
  await once(socket.resetAndDestroy(), 'close');
  child.kill('SIGCONT');
}

/** A target, and the way to wait for a connection to it that has been given a request. */
async function target() {
  const sockets = [];
  const port = await tcpServer((socket) => socket.once('data', () => sockets.push(socket)));
  return { port, asked: () => until(() => sockets.pop()) };
}

test.runIf(isUnix).each(['write', 'end'])(
  'a reset behind unread data passes through listen --to, after a request by %s',
  async (method) => {
    const { port, asked } = await target();
    const listener = await listening(`listen ${at(0)} --to ${at(port)}`);
    const caller = mockets(`connect ${at(listener.port)}`);
    caller.child.stdin[method]('request');
    await failBehindData(await asked(), listener);
    await listener.says('connection reset by peer');
    expect(await caller.ended).toMatchObject({ code: 1 });
  },
);

test.runIf(isUnix)('and through a tunnel', async () => {
  const { port, asked } = await target();
  const server = await listening(`tunnel server --listen ${at(0)} --to ${at(port)}`);
  const client = await listening(`tunnel client --listen 0 --to ${at(server.port)}`);
  const socket = tcpClient(client.port);
  socket.write('request');
  const reading = Promise.all([cleanEndOf(socket), readAll(socket)]);
  const failure = expect(reading).rejects.toMatchObject({ code: 'ECONNRESET' });
  await failBehindData(await asked(), server);
  await failure;
});
