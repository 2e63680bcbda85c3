import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startNode } from '../mocket/helpers.js';
import { tokensIn } from './markdown.js';

const OUTPUTS = {
  'authenticate.mjs':
    /^the server says: .+\nstranger: ERR_MOCKET_AUTHENTICATION\nscout is connected to base\n$/,
  'cluster.mjs': /^worker 1 served \d+ clients\nworker 2 served \d+ clients\n$/,
  'dspro.mjs': /^Bridge is out: Use the ford\.\nRockfall: (vetoed|below-threshold)\n$/,
  // A relay that is kept waiting for the processor can still hold a datagram from the outage.
  'positions.mjs': /^"turn left now" has expired\n(.+\n)?received "at km 100"\n(.+\n)?$/,
  'stream.mjs': /^there and back again\n$/,
  'urgent.mjs': /^alert after \d+ ms\nmap after \d+ ms\n$/,
};
const EXAMPLES = readdirSync('examples').filter((name) => name.endsWith('.mjs'));

async function outputOf(...args) {
  const { code, stdout, stderr } = await startNode(args).ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout;
}

const programsIn = (page) => tokensIn(page, 'code').filter(({ lang }) => lang === 'js');
const run = ({ text }) => outputOf('--input-type=module', '--eval', text);

test.for(EXAMPLES)('examples/%s', async (name, { skip }) => {
  skip(name === 'cluster.mjs' && process.platform !== 'linux', 'reusePort needs Linux');
  expect(Object.keys(OUTPUTS)).toContain(name);
  expect(await outputOf(`examples/${name}`)).toMatch(OUTPUTS[name]);
});

test('every example is listed', () => {
  const listed = tokensIn('examples/README.md', 'link').map(({ href }) => href);
  expect(listed.sort()).toEqual(EXAMPLES.toSorted());
});

test("the README's program", async () => {
  const outputs = await Promise.all(programsIn('README.md').map(run));
  // On loopback, a process that is paused between the two sends can finish the first.
  expect(outputs).toEqual([expect.stringMatching(/^(13\n1000000|1000000\n13)\n$/)]);
});

test("the API page's first program", async () => {
  expect(await run(programsIn('docs/api.md')[0])).toBe('hello\n');
});
