import { generateEd25519Key, generatePskKey } from 'mockets/vault';
import { expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { readText } from '../stream/helpers.js';
import { at, echo, listening, mockets, tcpClient, tcpServer } from './helpers.js';

test('a tunnel with a shared key admits its holders, and stops others at once', async () => {
  const path = temporaryFiles({ key: generatePskKey(), other: generatePskKey() });
  const target = at(await tcpServer(echo));
  const server = await listening(`tunnel server --listen 0 --to ${target} --key`, path('key'));
  const client = `tunnel client --listen 0 --to ${at(server.port)}`;
  const [holder, ...others] = await Promise.all([
    listening(client, '--key', path('key')),
    mockets(client, '--key', path('other')).ended,
    mockets(client).ended,
  ]);
  expect(await readText(tcpClient(holder.port).end('hello'))).toBe('hello');
  const refusal = { code: 1, stderr: expect.stringMatching(/^error: .*\n$/m) };
  expect(others).toMatchObject([refusal, refusal]);
  expect(server.output.stderr).not.toContain('anyone who can reach');
});

test('with key pairs, each end insists on the name of the other', async () => {
  const keys = Object.fromEntries(
    ['ship', 'shore', 'tender'].map((name) => [
      name,
      generateEd25519Key(name, { passphrase: 'p' }),
    ]),
  );
  const path = temporaryFiles({
    ...Object.fromEntries(Object.entries(keys).map(([name, key]) => [name, key.privateKey])),
    trusted: Object.values(keys)
      .map(({ trustLine }) => trustLine)
      .join('\n'),
    phrase: 'p\n',
  });
  const as = (name) => [
    '--key',
    path(name),
    '--trust',
    path('trusted'),
    '--passphrase-file',
    path('phrase'),
  ];
  const listener = await listening(`listen ${at(0)} --allow shore`, ...as('ship'));
  listener.child.stdin.end('secret');
  const call = (name, target) => {
    const caller = mockets(`connect ${at(listener.port)} --target-name ${target}`, ...as(name));
    caller.child.stdin.end();
    return caller.ended;
  };
  const refusals = await Promise.all([call('tender', 'ship'), call('shore', 'tender')]);
  expect(refusals).toMatchObject(Array(2).fill({ code: 1, stdout: '' }));
  expect(await call('shore', 'ship')).toMatchObject({ code: 0, stdout: 'secret' });
  expect((await listener.ended).stderr).toMatch(/^Connection from shore at 127.0.0.1:/m);
});
