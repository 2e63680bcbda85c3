import { once } from 'node:events';
import { expect, test } from 'vitest';
import { HOST, MiB, newRelay, pattern, startNode, until } from '../mocket/helpers.js';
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

test.runIf(isUnix).each(['listen', 'connect'])(
  'when %s cannot write a short input, its peer does not report success',
  async (failing) => {
    const listener = await listening(`listen ${at(0)}`);
    const caller = mockets(`connect ${at(listener.port)}`);
    const [reader, writer] = failing === 'listen' ? [listener, caller] : [caller, listener];
    reader.child.stdout.destroy();
    reader.child.stdin.end();
    await once(writer.child.stdout, 'end');
    writer.child.stdin.end('short');
    expect(await Promise.all([reader.ended, writer.ended])).toMatchObject([
      { code: 141 },
      { code: 1, stderr: expect.stringMatching(/^error: .*peer/m) },
    ]);
  },
);

test.runIf(isUnix)(
  'nor when the input is still waiting for a reader that then leaves',
  async () => {
    const listener = await listening(`listen ${at(0)}`);
    listener.child.stdout.pause();
    listener.child.stdin.end();
    const relay = newRelay(listener.port);
    const caller = mockets(`connect ${at(relay.port)}`);
    caller.child.stdin.end(Buffer.alloc(2 * MiB));
    await until(() => relay.traffic().toServer.bytes > 2 * MiB);
    listener.child.stdout.destroy();
    expect(await caller.ended).toMatchObject({ code: 1 });
  },
);

test('a program that ends its stream and exits is no failure', async () => {
  const listener = await listening(`listen ${at(0)}`);
  const program = `
    import { StreamMocket } from 'mockets';
    const stream = await StreamMocket.connect('${HOST}', ${listener.port}, { allowHalfOpen: true });
    stream.end('all of it', () => process.exit());`;
  await startNode(['--input-type=module', '--eval', program]).ended;
  listener.child.stdin.end();
  expect(await listener.ended).toMatchObject({ code: 0, stdout: 'all of it' });
});
