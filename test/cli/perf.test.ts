import { expect, test } from 'vitest';
import { newRelay, until } from '../mocket/helpers.js';
import { isUnix } from '../system.js';
import { at, jsonLines, listening, mockets } from './helpers.js';

const LINK = { bitsPerSecond: 4e6, delay: 10, loss: 0.1 };

test('perf gives the figures of each second and their total, in either direction', async () => {
  const server = await listening(`perf server ${at(0)} --json`);
  const run = (flag) =>
    mockets(`perf client ${at(newRelay(server.port, LINK).port)} --seconds 1.5 ${flag}`).ended;
  const [forward, reverse] = await Promise.all([run('--json'), run('--reverse')]);
  expect([forward.code, reverse.code]).toEqual([0, 0]);

  const [first, second, total] = jsonLines(forward.stdout);
  expect([first.type, second.type, total.type]).toEqual(['interval', 'interval', 'total']);
  expect(total.bytes).toBe(first.bytes + second.bytes);
  expect(total.bitsPerSecond).toBeLessThan(LINK.bitsPerSecond);
  expect(total.roundTrip).toBeGreaterThanOrEqual(2 * LINK.delay);
  expect(Math.min(total.bytes, total.loss, total.retransmissions)).toBeGreaterThan(0);
  const seen = await until(() => jsonLines(server.output.stdout).find((each) => !each.reverse));
  expect(seen.bytes).toBeGreaterThanOrEqual(total.bytes);

  expect(reverse.stdout.split('\n')).toEqual([
    expect.stringMatching(/^Seconds +Delivered +Goodput +Round trip +Loss +Retransmissions$/),
    expect.stringMatching(/^0\.0-/),
    expect.anything(),
    expect.stringMatching(/^Total +[\d.]+ [kM]B +[\d.]+ [kM]bit\/s +\d+ ms +[\d.]+% +\d+$/),
    '',
  ]);
});

test.runIf(isUnix)('a test stops when nobody reads its figures', async () => {
  const server = await listening(`perf server ${at(0)}`);
  const client = mockets(`perf client ${at(newRelay(server.port, LINK).port)} --seconds 600`);
  client.child.stdout.destroy();
  expect(await client.ended).toMatchObject({ code: 141 });
});

test('a test fails when its link has gone, however long it was to run', async () => {
  const server = await listening(`perf server ${at(0)}`);
  const endings = ['600', '600 --reverse', '5'].map(async (flags) => {
    const relay = newRelay(server.port, LINK);
    const client = mockets(`perf client ${at(relay.port)} --seconds ${flags}`);
    await until(() => client.output.stdout.includes('Goodput'));
    relay.reshape({ outage: true });
    return client.ended;
  });
  const failure = { code: 1, stderr: expect.stringMatching(/^No answer from .*\nerror: /m) };
  expect(await Promise.all(endings)).toMatchObject([failure, failure, failure]);
});
