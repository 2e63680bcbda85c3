import { expect, test } from 'vitest';
import { startNode, until } from './helpers.js';

const DEMO = 'examples/demo/main.mjs';

test('the demo verifies its file and reports its delays in plain lines', async () => {
  const { code, stdout, stderr } = await startNode([DEMO, '--seconds', '0.5']).ended;
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/^File +0\.10 MB of 0\.10 MB/m);
  expect(stdout).toMatch(/^Urgent +delay p50 \d+ ms, p99 \d+ ms; (\d+) of \1 arrived$/m);
  expect(stdout).toMatch(/^Checksum verified/m);
  expect(stdout).not.toContain('\x1b');
});

test.skipIf(process.platform === 'win32')(
  'an interrupted demo takes its receiver with it',
  async () => {
    const { child, output, ended } = startNode([DEMO, '--seconds', '100']);
    await until(() => output.stdout.includes('The link'));
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 130, stderr: '\nThe demo stopped: interrupted.\n' });
  },
);
