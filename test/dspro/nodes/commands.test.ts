import { existsSync, readFileSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { ControlServer } from 'mockets/dspro';
import { describe, expect, onTestFinished, test } from 'vitest';
import { temporaryFiles } from '../../config/files.js';
import { isUnix } from '../../system.js';
import { properties } from '../fixtures.js';
import { configFile, dspro, runNode } from './processes.js';
import { Simulation } from './simulation.js';

test('dspro publish puts a file into the node that dspro run started', {
  timeout: 120_000,
}, async () => {
  const node = await runNode(configFile('a'));
  const at = temporaryFiles({
    'map.bin': Buffer.of(0, 255),
    'm.json': '{"Importance":1,"depth":2}',
  });
  const words = ['publish', '-c', node.config, '-g', 'maps', '-m', at('m.json'), '--position=-1,2'];
  const more = ['-s', 'importance=4', '-s', 'serial=007', '--type', 'a/b', '--expiry', '600'];
  const [good, bad] = await Promise.all([
    dspro(...words, ...more, at('map.bin')).ended,
    dspro(...words, '-g', 'a:b').ended,
  ]);
  expect(good).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^DSPro\.maps:a:\d+\n$/),
    stderr: '',
  });
  expect(bad).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: .*message\.group.*\n$/),
  });
  expect(await node.call('GET', `data/${good.stdout.trim()}`)).toEqual(Buffer.of(0, 255));
  const metadata = {
    dataName: 'map.bin',
    dataFormat: 'a/b',
    importance: 4,
    depth: 2,
    serial: '007',
    latitude: -1,
    expirationTime: 600_000,
  };
  expect(node.events('metadata')).toMatchObject([{ metadata }]);

  const controlFile = `${node.config}.control`;
  if (isUnix) expect(statSync(controlFile).mode & 0o777).toBe(0o600);
  expect((await node.stop()).stderr).toBe('');
  if (isUnix) expect(existsSync(controlFile)).toBe(false);
  expect((await dspro(...words).ended).stderr).toContain('is the node running');
});

test('dspro run explains why it cannot start, and overwrites no other file', {
  timeout: 120_000,
}, async () => {
  const [portless, sound] = [
    configFile('a', properties('adaptor.mockets.peer.addr=localhost')),
    configFile('a'),
  ];
  const before = readFileSync(sound, 'utf8');
  const results = await Promise.all([
    dspro('run', '-c', portless).ended,
    dspro('run', '-c', sound, '--control-file', sound).ended,
  ]);
  expect(results).toMatchObject([
    { code: 1, stderr: expect.stringMatching(/^error: .*localhost needs a port.*\n$/) },
    { code: 1, stderr: expect.stringMatching(/^error: cannot write .*already exists.*\n$/) },
  ]);
  expect(readFileSync(sound, 'utf8')).toBe(before);
});

describe('the control interface', () => {
  async function call(line, headers = {}, body = undefined) {
    const node = await new Simulation().start('a');
    const control = await ControlServer.listen(node);
    onTestFinished(() => control.close());
    const [method, path] = line.split(' ');
    const options = { method, headers: { authorization: `Bearer ${control.token}`, ...headers } };
    const response = await new Promise((resolve) =>
      request(control.url + path, options, resolve).end(body),
    );
    return { status: response.statusCode, ...(await json(response)), node };
  }
  const message = '{"group":"g","metadata":{}}';

  test.each([
    [{}, 200],
    [{ authorization: 'Bearer wrong' }, 401],
    [{ authorization: '' }, 401],
    [{ host: 'rebound.example' }, 403],
    [{ origin: 'http://other.example' }, 403],
  ])('answers %j with %i', async (headers, expected) => {
    const { status, node } = await call('POST /v1/messages', headers, message);
    expect([status, node.getStatus().store.messages]).toEqual([expected, Number(expected === 200)]);
  });

  test.each([
    ['POST /v1/messages', '{', 400, 'JSON'],
    ['POST /v1/messages', '[]', 400, 'must be an object'],
    ['POST /v1/messages', message.replace('{', '{"data":"not base64!",'), 400, 'base64'],
    ['PUT /v1/position', '{"latitude":91,"longitude":0}', 400, 'position.latitude'],
    ['GET /v1/peers/%zz/queue', undefined, 400, 'malformed'],
    ['GET /v1/peers/a%2Fb/messages', undefined, 404, 'no peer a/b'],
    ['GET /v1/nothing', undefined, 404, 'no operation'],
  ])('refuses %s %s with %i', async (line, body, status, words) => {
    expect(await call(line, {}, body)).toMatchObject({
      status,
      error: { message: expect.stringContaining(words) },
    });
  });
});
