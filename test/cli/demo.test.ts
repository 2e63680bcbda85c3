import { expect, test } from 'vitest';
import { until } from '../mocket/helpers.js';
import { isUnix } from '../system.js';
import { mockets } from './helpers.js';

test('the demo verifies its file and reports its delays in plain lines, or as JSON', async () => {
  const [{ code, stdout, stderr }, asJson] = await Promise.all([
    mockets('demo --seconds 0.5').ended,
    mockets('demo --seconds 0.1 --json').ended,
  ]);
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/^File +100 kB of 100 kB/m);
  expect(stdout).toMatch(/^Urgent +delay p50 \d+ ms, p99 \d+ ms; (\d+) of \1 arrived$/m);
  expect(stdout).toMatch(/^Checksum verified/m);
  expect(stdout).not.toContain('\x1b');
  expect(JSON.parse(asJson.stdout)).toMatchObject({ size: 20_000, link: { loss: 0.05 } });
});

test.runIf(isUnix)('an interrupted demo takes its receiver with it', async () => {
  const demo = mockets('demo --seconds 100');
  await until(() => demo.output.stdout.includes('The link'));
  expect(await demo.kill('SIGINT')).toMatchObject({ code: 130, stderr: '' });
});
