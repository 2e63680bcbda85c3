import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { ControlServer } from 'mockets/dspro';
import { expect, test, vi } from 'vitest';
import { configFile, dspro, runNode } from '../dspro/nodes/processes.js';
import { startOnLoopback } from '../dspro/nodes/start.js';
import { until } from '../mocket/helpers.js';
import { linkedNodes, serve } from './nodes.js';

/** Unlike `fetch`, it sends the path and the Host header as given. */
async function ask({ url }, path, headers = {}) {
  const [response] = await once(get(url, { path, headers }), 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

const statusesOf = (control, paths, headers = {}) =>
  Promise.all(paths.map(async (path) => (await ask(control, path, headers)).status));
const bearer = ({ token }) => ({ authorization: `Bearer ${token}` });

test('only the listed files are served without the token, and only to our own host', async () => {
  const control = await serve(await startOnLoopback('base'));
  const files = ['/', '/dashboard/page/main.js', '/dashboard/page/leaflet.js'];
  expect(await statusesOf(control, files)).toEqual([200, 200, 200]);
  expect(await statusesOf(control, files, { host: 'example.test' })).toEqual([403, 403, 403]);
  expect(await statusesOf(control, ['/'], { origin: 'http://example.test' })).toEqual([403]);

  const figures = ['/metrics', '/dashboard/overview', '/v1/status'];
  expect(await statusesOf(control, figures)).toEqual([401, 401, 401]);
  expect(await statusesOf(control, figures, bearer(control))).toEqual([200, 200, 200]);
  const unlisted = ['/dashboard/files.js', '/dashboard/page/../../../package.json'];
  expect(await statusesOf(control, unlisted, bearer(control))).toEqual([404, 404]);
});

test('without the option there is no dashboard', async () => {
  const control = await serve(await startOnLoopback('base'), { dashboard: false });
  const paths = ['/', '/dashboard/overview', '/metrics'];
  expect(await statusesOf(control, paths, bearer(control))).toEqual([404, 404, 200]);
});

test('the policy allows no inline code, and of other hosts only the tiles', async () => {
  const tiles = { url: 'https://{s}.tiles.example.test/{z}/{x}/{y}.png?key=1' };
  const { headers } = await ask(await serve(await startOnLoopback('base'), { tiles }), '/');
  expect(headers['referrer-policy']).toBe('no-referrer');
  expect(headers['content-security-policy'].split('; ')).toEqual([
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    "img-src 'self' data: https://*.tiles.example.test",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ]);
});

test('a bad tile URL or a weak token is refused', async () => {
  const node = await startOnLoopback('base');
  const urls = [
    'file:///{z}/{x}/{y}',
    'http://a; b/{z}/{x}/{y}',
    'http://a/',
    'http://a/{z}/{x}/{y}{q}',
  ];
  for (const url of urls) {
    await expect(serve(node, { tiles: { url } })).rejects.toThrow('a tile URL must look like');
  }
  await expect(ControlServer.listen(node, 0, { token: 'secret' })).rejects.toThrow('at least 22');
  const { code, stderr } = await dspro('run', '--config', 'unread', '--tiles', urls[2]).ended;
  expect([code, stderr]).toEqual([2, expect.stringContaining('a tile URL must look like')]);
});

test("/metrics escapes peers' names", async () => {
  const { base } = await linkedNodes('a"} 9\\');
  await base.addMessage({ group: 'reports', metadata: {} });
  const control = await serve(base);
  const { headers, body } = await ask(control, '/metrics', bearer(control));
  expect(headers['content-type']).toBe('text/plain; version=0.0.4; charset=utf-8');
  expect(body).toContain('\ndspro_store_messages{node="base"} 1\n');
  expect(body).toContain(String.raw`dspro_peer_reachable{node="base",peer="a\"} 9\\"} 1`);
  expect(body).toMatch(/^dspro_link_received_bytes_total\{.*adaptor="mockets"\} [1-9]\d*$/m);
});

test('dspro run --dashboard takes its token from the environment, and logs none', async () => {
  const token = 'a-token-for-prometheus-to-keep';
  vi.stubEnv('DSPRO_CONTROL_TOKEN', token);
  const starting = runNode(configFile('base'), '--dashboard');
  const plain = dspro('run', '--dashboard', '--config', configFile('other'));
  vi.unstubAllEnvs();
  const node = await starting;
  const control = await until(() => node.events('dashboard')[0]);
  expect(await statusesOf(control, ['/', '/metrics'], bearer({ token }))).toEqual([200, 200]);
  await until(() => plain.output.stdout.includes('Dashboard: http://127.0.0.1:'));
  expect(JSON.stringify([node.output, plain.output])).not.toContain(token);
});
