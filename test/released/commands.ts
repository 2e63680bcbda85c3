import { readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { at, echo, jsonLines, tcpClient, tcpServer } from '../cli/helpers.js';
import { temporaryFiles } from '../config/files.js';
import { KiB, MiB, newRelay, pattern, range, until } from '../mocket/helpers.js';
import { readAll } from '../stream/helpers.js';
import { connect, LOSSY } from './builds.js';

export function testCommands({ near, far }) {
  test('the tunnel carries several connections, under loss', async () => {
    const target = await tcpServer(echo);
    const server = await far.listening(`tunnel server --listen ${at(0)} --to ${at(target)}`);
    const relay = newRelay(server.port, LOSSY);
    const client = await near.listening(`tunnel client --listen 0 --to ${at(relay.port)}`);
    // The last is longer than a channel's first credit.
    const bodies = [...range(5).map((seed) => pattern(seed * 20 * KiB)), pattern(2 * MiB)];
    const echoes = await Promise.all(bodies.map((it) => readAll(tcpClient(client.port).end(it))));
    expect(echoes.map((it, index) => it.equals(bodies[index]))).toEqual(bodies.map(() => true));
  });

  test("a file resumes from the part that the other build's receiver kept", async () => {
    const file = pattern(3 * MiB);
    const path = temporaryFiles({ big: file });
    const sizes = () => readdirSync(path('in')).map((name) => statSync(path(`in/${name}`)).size);

    const first = await near.listening(`receive ${at(0)} --dir`, path('in'));
    const slow = newRelay(first.port, { bitsPerSecond: 2e6 });
    const interrupted = far.run('send', path('big'), at(slow.port));
    await until(() => sizes().some((size) => size > 100 * KiB));
    slow.reshape({ outage: true });
    await Promise.all([first.kill('SIGKILL'), interrupted.kill('SIGKILL')]);
    const kept = Math.max(...sizes());

    const second = await far.listening(`receive ${at(0)} --once --dir`, path('in'));
    const lossy = newRelay(second.port, LOSSY);
    const sent = await near.run('send --json', path('big'), at(lossy.port)).ended;
    expect([sent.code, (await second.ended).code]).toEqual([0, 0]);
    expect(jsonLines(sent.stdout)).toMatchObject([{ resumedAt: kept }]);
    expect(readdirSync(path('in'))).toEqual(['big']);
    expect(readFileSync(path('in/big')).equals(file)).toBe(true);
  });

  test('listen and connect copy both ways', async () => {
    const listener = await far.listening(`listen ${at(0)}`);
    const caller = near.run(`connect ${at(listener.port)}`);
    caller.child.stdin.end('question');
    listener.child.stdin.end('answer');
    expect(await Promise.all([listener.ended, caller.ended])).toMatchObject([
      { code: 0, stdout: 'question' },
      { code: 0, stdout: 'answer' },
    ]);
  });

  test('perf runs to its total', async () => {
    const server = await far.listening(`perf server ${at(0)}`);
    const relay = newRelay(server.port, { bitsPerSecond: 4e6 });
    const { code, stdout } = await near.run(`perf client ${at(relay.port)} --seconds 0.5 --json`)
      .ended;
    expect([code, jsonLines(stdout).at(-1).type]).toEqual([0, 'total']);
  });

  test("the client's trace is plotted by the other build", async () => {
    const file = temporaryFiles({})('trace.jsonl');
    const { client } = await connect({ near, far });
    new near.Trace(client, file);
    await client.getSender(true, true).deliver(pattern(100 * KiB));
    await client.close();
    expect(await far.run('plot', file).ended).toMatchObject({ code: 0, stderr: '' });
    expect(readFileSync(`${file}.svg`, 'utf8')).toContain('>close<');
  });
}
