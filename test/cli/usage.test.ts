import { expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { accept, dial, listen, udpSocket } from '../mocket/helpers.js';
import { at, echo, listening, mockets, tcpServer } from './helpers.js';

const oneLine = (text) => expect.stringMatching(new RegExp(`^error: [^\n]*${text}[^\n]*\n$`));

async function expectFailures(code, cases) {
  const endings = await Promise.all(cases.map(([, ...words]) => mockets(...words).ended));
  expect(endings).toEqual(cases.map(([cause]) => ({ code, stdout: '', stderr: oneLine(cause) })));
}

test('a mistake in the command line is one line and status 2', () =>
  expectFailures(2, [
    ['Did you mean receive', 'recieve 1'],
    ['Expected HOST:PORT', 'connect 9000'],
    ['--allow needs --trust or --keytab', 'listen 0 --key shared --allow ship'],
    ["'b', is not the receiver", 'send a b'],
    ["'-t, --to <host:port>' not specified", 'tunnel server --listen 0'],
  ]));

test('a failure is one line that names the cause, and status 1', async () => {
  const path = temporaryFiles({ conf: 'MTU=7' });
  const silent = at((await udpSocket()).address().port);
  const perf = at((await listening(`perf server ${at(0)}`)).port);
  const { server, port } = await listen();
  accept(server).then((peer) => peer.send(true, true, 'mockets tunnel 2 0123456789abcdef\n'));
  await Promise.all([
    expectFailures(1, [
      [`cannot connect to ${silent}`, `connect ${silent} --timeout 0.1`],
      ['in use', `listen ${silent}`],
      ['conf:1: MTU', `connect ${silent} --config`, path('conf')],
      ['absent: no such file or directory', 'send', path('absent'), silent],
      ['does not speak the files protocol, but the perf one', 'send', path('conf'), perf],
    ]),
    expect(mockets(`tunnel client --listen 0 --to ${at(port)}`).ended).resolves.toMatchObject({
      code: 1,
      stderr: expect.stringContaining('version 2 of the tunnel protocol, and this end 1'),
    }),
  ]);
});

test('a server that is open to the network warns of it', async () => {
  const [open, closed] = await Promise.all(
    ['0', at(0)].map((address) => listening(`tunnel server --listen ${address} --to ${at(9)}`)),
  );
  await open.says(/^warning: .*no credentials.* can connect to 127.0.0.1:9$/m);
  expect((await closed.kill('SIGINT')).stderr).not.toContain('warning');
});

test('listen warns of an open port, and of each client on the classic wire', async () => {
  await (await listening('listen 0')).says(/^warning: there are no credentials/m);
  const joining = await listening(`listen ${at(0)} --to ${at(await tcpServer(echo))}`);
  await dial(joining.port, { wire: 'classic' });
  await joining.says(/^warning: 127.0.0.1:\d+ is on the classic wire, which is not encrypted$/m);
});

test('help has an example', async () => {
  const { code, stdout } = await mockets('tunnel client --help').ended;
  expect([code, stdout]).toEqual([0, expect.stringMatching(/Example:\n {2}mockets tunnel client/)]);
});
