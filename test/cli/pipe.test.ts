import { once } from 'node:events';
import { expect, test } from 'vitest';
import { MiB, newRelay, pattern, until } from '../mocket/helpers.js';
import { listenForStreams, owned } from '../stream/helpers.js';
import { isUnix } from '../system.js';
import { at, echo, listening, mockets, tcpServer } from './helpers.js';

test('listen and connect copy both ways, and each sees the end of the other at once', async () => {
  const [question, reply] = [1, 2].map((seed) => pattern(MiB, seed).toString('hex'));
  const listener = await listening(`listen ${at(0)}`);
  const caller = mockets(`connect ${at(newRelay(listener.port, { loss: 0.03 }).port)}`);
  caller.child.stdin.end(question);
  await once(listener.child.stdout, 'end');
  listener.child.stdin.end(reply);
  const [heard, answered] = await Promise.all([listener.ended, caller.ended]);
  expect([heard.code, heard.stdout === question]).toEqual([0, true]);
  expect([answered.code, answered.stdout === reply, answered.stderr]).toEqual([0, true, '']);
});

test.runIf(isUnix)('Ctrl-C ends a command quietly, and is an error at its peer', async () => {
  const listener = await listening(`listen ${at(0)}`);
  const caller = mockets(`connect ${at(listener.port)}`);
  caller.child.stdin.write('half');
  await until(() => listener.output.stdout === 'half');
  expect(await caller.kill('SIGINT')).toMatchObject({ code: 130, stderr: '' });
  const { code, stderr } = await listener.ended;
  expect([code, stderr.split('\n').at(-2)]).toEqual([1, expect.stringMatching(/^error: .*peer/)]);
});

test.runIf(isUnix)(
  'a reader that leaves ends the command quietly, as it would any filter',
  async () => {
    const { server, port } = await listenForStreams();
    const caller = mockets(`connect ${at(port)}`);
    caller.child.stdout.destroy();
    const peer = owned(await server.accept());
    peer.write('unread');
    expect(await once(peer, 'error')).toMatchObject([{ code: 'ERR_MOCKET_PEER_ABORTED' }]);
    expect(await caller.ended).toMatchObject({ code: 141, stderr: '' });
  },
);

test('listen --to joins each stream to a TCP server, as a ProxyCommand needs', async () => {
  const listener = await listening(`listen ${at(0)} --to ${at(await tcpServer(echo))}`);
  const answers = ['one', 'two'].map((word) => {
    const caller = mockets(`connect ${at(listener.port)}`);
    caller.child.stdin.end(word);
    return caller.ended;
  });
  expect(await Promise.all(answers)).toMatchObject([
    { code: 0, stdout: 'one' },
    { code: 0, stdout: 'two' },
  ]);
  if (isUnix) expect(await listener.kill('SIGTERM')).toMatchObject({ code: 143 });
});
