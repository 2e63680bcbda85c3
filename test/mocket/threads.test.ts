// Workers that end mid-traffic, a busy JavaScript thread, and a port shared between servers.

import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import {
  accept,
  dial,
  failureOf,
  HOST,
  listen,
  newServer,
  range,
  receiveTexts,
  startNode,
} from './helpers.js';

const ROUNDS = 200;

test('workers that alone load the addon can be terminated mid-traffic, again and again', async () => {
  const ended = await startNode(['test/mocket/programs/terminated-workers.mjs', `${ROUNDS}`]).ended;
  const left = { workers: ROUNDS, threads: 0, sockets: 0 };
  expect(ended).toEqual({ code: 0, stdout: `${JSON.stringify(left)}\n`, stderr: '' });
}, 900_000);

test('a peer whose JavaScript blocks in the middle of a conversation still acknowledges', async () => {
  const { server, port } = await listen();
  // It echoes, which has its thread receive for itself, and then blocks until it gets a line.
  const { child, ended } = startNode([
    '--input-type=module',
    '--eval',
    `import { execSync } from 'node:child_process';
     import { Mocket } from 'mockets';
     const mocket = new Mocket();
     mocket.on('message', (message) => {
       mocket.send(true, true, message);
       if (String(message) === 'block') execSync('head -n 1', { stdio: 'inherit' });
     });
     await mocket.connect('${HOST}', ${port});`,
  ]);
  const peer = await accept(server);
  const sender = peer.getSender(true, true);
  for (const text of [...range(500).map(String), 'block']) {
    await sender.send(text);
    expect(await receiveTexts(peer, 1)).toEqual([text]);
  }
  for (const index of range(50)) expect(await sender.deliver(`${index}`)).toBe('delivered');
  child.stdin.end('\n');
  expect(await receiveTexts(peer, 50)).toEqual(range(50).map(String));
  await peer.close();
  expect((await ended).code).toBe(0);
});

describe.runIf(process.platform === 'linux')('reusePort', () => {
  test('servers that share a port share its clients', async () => {
    const { server, port } = await listen({ reusePort: true });
    const second = newServer({ reusePort: true });
    await second.listen(port, HOST);
    const clients = await Promise.all(range(40).map(() => dial(port)));
    for (const [index, end] of [server, second].entries()) {
      void failureOf(
        (async () => {
          for (;;) await (await accept(end)).send(true, true, `${index}`);
        })(),
      );
    }
    const greetings = await Promise.all(clients.map((client) => once(client, 'message')));
    expect(new Set(greetings.map(String))).toEqual(new Set(['0', '1']));
  });

  test('a port is shared only if every server says so', async () => {
    const { port } = await listen();
    const refusal = await failureOf(newServer({ reusePort: true }).listen(port, HOST));
    expect(refusal).toMatchObject({ code: 'ERR_MOCKET_BIND' });
  });
});
