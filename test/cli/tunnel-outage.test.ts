import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { HOST, newRelay, pattern, until } from '../mocket/helpers.js';
import { at, listening } from './helpers.js';

test('curl fetches 20 MB through 5% loss and an outage of five seconds', async () => {
  const file = pattern(20e6);
  const web = createServer((_, response) => response.end(file));
  onTestFinished(() => void web.close());
  await once(web.listen(0, HOST), 'listening');
  const server = await listening(`tunnel server --listen ${at(0)} --to ${at(web.address().port)}`);
  const relay = newRelay(server.port, { loss: 0.05, delay: 5, bitsPerSecond: 80e6 });
  const client = await listening(`tunnel client --listen 0 --to ${at(relay.port)}`);

  const copy = temporaryFiles({})('copy');
  const words = ['-q', '--noproxy', '*', '-sS', '-o', copy, `http://${at(client.port)}/`];
  const fetching = promisify(execFile)('curl', words);
  await until(() => relay.traffic().toClient.bytes > 2e6);
  relay.reshape({ outage: true });
  await sleep(5000);
  expect(fetching.child.exitCode).toBe(null);
  relay.reshape({ outage: false });
  await fetching;
  expect(readFileSync(copy).equals(file)).toBe(true);
  expect(client.output.stderr).toMatch(/No answer from .*\n.* is back after/);
});
