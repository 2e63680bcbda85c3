import { hash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { MiB, newRelay, pattern, until } from '../mocket/helpers.js';
import { at, greeted, jsonLines, listening, mockets } from './helpers.js';

const startReceiver = (path, flags = '', port = 0) =>
  listening(`receive ${at(port)} ${flags}`.trim(), '--dir', path('in'));
const namesIn = (path) => readdirSync(path('in')).sort();
const textOf = (path) => readFileSync(path, 'utf8');

/** Resolves with the part's size once a transfer has reached `least`, and cuts the link. */
async function cutAfter(least, path, relay) {
  const size = () =>
    namesIn(path).reduce((sum, name) => sum + statSync(path(`in/${name}`)).size, 0);
  await until(() => size() >= least);
  relay.reshape({ outage: true });
  return size();
}

test('a transfer resumes after either side is killed, without resending what arrived', async () => {
  const file = pattern(6 * MiB);
  const path = temporaryFiles({ big: file });
  const receiver = await startReceiver(path);
  const relay = newRelay(receiver.port, { bitsPerSecond: 8e6, delay: 2 });
  const send = () => mockets('send --json', path('big'), at(relay.port));

  const first = send();
  const kept = await cutAfter(MiB, path, relay);
  await first.kill('SIGKILL');
  expect(existsSync(path('in/big'))).toBe(false);
  relay.reshape({ outage: false });

  const second = send();
  const keptAgain = await cutAfter(kept + MiB, path, relay);
  await receiver.kill('SIGKILL');
  const before = relay.traffic().toServer;
  const restarted = await startReceiver(path, '--once --json', receiver.port);
  relay.reshape({ outage: false, bitsPerSecond: 40e6 });

  const [sent, received] = await Promise.all([second.ended, restarted.ended]);
  const [figures] = jsonLines(sent.stdout);
  expect([sent.code, received.code, namesIn(path)]).toEqual([0, 0, ['big']]);
  expect(readFileSync(path('in/big')).equals(file)).toBe(true);
  expect(figures).toMatchObject({ name: 'big', size: file.length, sha256: hash('sha256', file) });
  expect(figures.resumedAt).toBeGreaterThanOrEqual(keptAgain);
  expect(jsonLines(received.stdout)).toMatchObject([{ resumedAt: figures.resumedAt }]);
  expect(sent.stderr.match(/^Resuming big after/gm)).toHaveLength(2);
  const after = relay.traffic().toServer;
  const dropped = (after.overflowed - before.overflowed) * after.longest;
  expect(after.bytes - before.bytes - dropped).toBeLessThan(file.length - keptAgain + MiB);
});

test('nothing is overwritten without the flag, and a link is never followed', async () => {
  const path = temporaryFiles({
    ...{ taken: 'new', same: 'same', link: 'new', empty: '', 'naïve name': 'fresh' },
    ...{ 'in/taken': 'old', 'in/same': 'same', outside: 'old' },
  });
  symlinkSync(path('outside'), path('in/link'));
  const files = ['taken', 'same', 'link', 'empty', 'naïve name'].map(path);

  const careful = await startReceiver(path, '--once');
  const { code, stdout, stderr } = await mockets('send', ...files, at(careful.port)).ended;
  expect([code, (await careful.ended).code]).toEqual([1, 1]);
  expect(stderr).toMatch(/^error: .*taken: .*--overwrite\nerror: .*link: .*--overwrite\n$/);
  expect(stdout).toMatch(/^same is already there\nSent and .* empty: 0 B.*\n.* naïve name: 5 B/);
  expect(stdout + stderr).not.toContain('\x1b');
  expect(['in/taken', 'in/naïve name'].map(path).map(textOf)).toEqual(['old', 'fresh']);

  const willing = await startReceiver(path, '--overwrite');
  expect(await mockets('send', ...files, at(willing.port)).ended).toMatchObject({ code: 0 });
  expect(['in/taken', 'in/link', 'outside'].map(path).map(textOf)).toEqual(['new', 'new', 'old']);
  expect(namesIn(path)).toEqual(['empty', 'link', 'naïve name', 'same', 'taken']);
});

test("a sender's names, sizes and digests are not taken on trust", async () => {
  const path = temporaryFiles({ changed: 'xyz456' });
  const receiver = await startReceiver(path);
  const sender = await greeted(receiver.port, 'files');
  const ask = async (message) => {
    await sender.send(true, true, JSON.stringify(message));
    return JSON.parse(await sender.receive());
  };
  const offer = (name, size = 6) => ask({ type: 'offer', name, size });

  const paths = ['../out', path('out'), 'a/b', 'a\\b', '..', '.', '', '.MOCKETS-0.part'];
  for (const name of [...paths, 'a\0', '\x1b[2J', '\ud800', 'é'.repeat(128)]) {
    expect(await offer(name)).toEqual({ type: 'refused', reason: 'that is not a plain file name' });
  }
  expect((await offer('huge', 2 ** 52)).reason).toMatch('no room');

  expect(await offer('damaged')).toEqual({ type: 'accept', offset: 0 });
  await sender.send(true, true, '\0abc123');
  const verdict = await ask({ type: 'digest', sha256: hash('sha256', 'abc124') });
  expect([verdict.reason, namesIn(path)]).toEqual([expect.stringMatching('SHA-256'), []]);

  await offer('changed');
  await sender.send(true, true, '\0abc');
  await sender.send(true, true, '\0too long');
  await receiver.says('the sender sent more than it offered');
  const { stdout } = await mockets('send --json', path('changed'), at(receiver.port)).ended;
  expect(jsonLines(stdout)).toMatchObject([{ resumedAt: 0, transferred: 6 }]);
  expect([textOf(path('in/changed')), namesIn(path)]).toEqual(['xyz456', ['changed']]);
  expect(readdirSync(path('.')).sort()).toEqual(['changed', 'in']);
  expect(receiver.output.stderr).not.toContain('\x1b');
});
