// The dashboard in a real browser.

import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { ADVICE, executablePath, launch } from '../../bench/common/chromium.mjs';
import { jsonLines } from '../cli/helpers.js';
import { dspro } from '../dspro/nodes/processes.js';
import { startOnLoopback } from '../dspro/nodes/start.js';
import { HOST, newRelay, until } from '../mocket/helpers.js';
import { linkedNodes, serve } from './nodes.js';

const MARKUP = '<img src=x onerror=alert(1)><b>bold</b>';
const PATIENCE = { timeout: 50_000 };
const SLOW = { timeout: 150_000 };

let browser: ReturnType<typeof launch> | undefined;
if (!executablePath) console.warn(ADVICE);
beforeEach(({ skip }) => skip(!executablePath && process.env.CI !== 'true', ADVICE));
afterAll(async () => (await browser)?.close(), 60_000);

async function open(address, options = {}) {
  browser ??= launch();
  const page = await (await browser).newPage(options);
  onTestFinished(() => page.close());
  const [faults, requests] = [[], []];
  page.setDefaultTimeout(PATIENCE.timeout);
  page.on('pageerror', (error) => faults.push(error.message));
  // Breaches of the content security policy and missing files are told here.
  page.on('console', (entry) => entry.type() === 'error' && faults.push(entry.text()));
  page.on('request', (request) => requests.push(request.url()));
  await page.goto(address);
  const shows = (selector, text) =>
    expect.poll(() => page.locator(selector).textContent(), PATIENCE).toMatch(text);
  return { page, faults, requests, shows };
}

test('in the demo a message turns delivered, and markup stays text', SLOW, async () => {
  const demo = dspro('demo', '--json', '--pause', '--speed', '20');
  const event = (name) => jsonLines(demo.output.stdout).find((line) => line.event === name);
  const { controlFile } = await until(() => event('ready'));
  const { url, token } = JSON.parse(readFileSync(controlFile, 'utf8'));
  const { page, faults, requests, shows } = await open(`${url}/#token=${token}`);
  await shows('#messages-title', 'Messages for alpha');
  expect(page.url()).toBe(`${url}/`);

  // It is published before the story, so that its first state is sure. Only alpha's detour passes it.
  const metadata = { dataName: MARKUP, latitude: 46.5297, longitude: 8.3784, importance: 4 };
  await fetch(`${url}/v1/messages`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}` },
    body: JSON.stringify({ group: 'search', metadata }),
  });
  await page.getByRole('searchbox').fill('onerror');
  await page.getByRole('button', { name: `${MARKUP}: Vetoed` }).press('Enter');
  await shows('#reason', "beyond the peer's useful distance");
  expect(await page.locator('#subject').textContent()).toBe(MARKUP);
  expect(await page.locator('#ranks tr', { hasText: 'importance' }).innerText()).toMatch(
    /8\.00\s+1$/,
  );

  demo.child.stdin.write('\n');
  await shows('#state', 'Delivered to alpha');
  await page.keyboard.press('Escape');
  // The list asks the node apart from the explanation, and so can be a little behind.
  await expect
    .poll(() => page.locator(':focus').getAttribute('aria-label'), PATIENCE)
    .toBe(`${MARKUP}: Delivered`);
  expect(await page.locator('img, b').count()).toBe(0);
  await shows('#charts', /Goodput\d.*bit\/s.*Round trip\d.* ms.*Loss\d.*%/);
  await page.getByRole('radio', { name: 'bravo' }).press('Space');
  await shows('#link-title', 'Link to relay');
  expect(faults).toEqual([]);
  expect(requests.filter((to) => !to.startsWith(url) || to.includes(token))).toEqual([]);

  await expect.poll(() => event('result'), { timeout: 100_000 }).toBeDefined();
  const { dspro: chosen, everything } = event('result');
  expect(chosen.needed).toBe(everything.needed);
  expect(chosen.delivered).toBeGreaterThan(0);
  expect(chosen.delivered).toBeLessThan(everything.delivered);
  expect(chosen.bytesSent).toBeLessThan(everything.bytesSent);
  demo.child.stdin.write('\n');
  expect(await demo.ended).toMatchObject({ code: 0, stdout: expect.not.stringContaining(token) });
  expect(existsSync(controlFile)).toBe(false);
  await shows('#contact', 'Lost the node');
});

test(
  'on a tablet: signing in, tiles, a tap on the map, and a node that comes back',
  SLOW,
  async () => {
    const referrers = new Set();
    const tileServer = createServer((request, response) => {
      referrers.add(request.headers.referer);
      response.setHeader('content-type', 'image/svg+xml');
      response.end('<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>');
    });
    onTestFinished(() => void tileServer.close().closeAllConnections());
    await once(tileServer.listen(0, HOST), 'listening');
    const tiles = {
      url: `http://${HOST}:${tileServer.address().port}/{z}/{x}/{y}`,
      attribution: MARKUP,
    };

    // Either side of the 180th meridian, so that the message is in the middle of the map.
    const { base, team } = await linkedNodes('<b>team/1');
    const waypoints = [179.99, -179.99].map((longitude) => ({ latitude: 10, longitude }));
    team.context.registerPath({ id: 'east', waypoints });
    team.context.setCurrentPath('east');
    await until(() => base.getNodeContext(team.nodeId).parts.path);
    const metadata = { dataName: 'Reef', latitude: 10, longitude: 180, importance: 4 };
    await base.addMessage({ group: 'reports', metadata });
    const control = await serve(base, { tiles });

    const tablet = { viewport: { width: 820, height: 1180 }, hasTouch: true };
    const { page, shows } = await open(control.url, tablet);
    const signIn = async (token) => {
      await page.locator('#token').fill(token);
      await page.keyboard.press('Enter');
    };
    await signIn('wrong');
    await shows('#sign-in-note', 'refused that token');
    await signIn(control.token);
    await page.getByRole('button', { name: 'Reef: Delivered' }).waitFor();
    const colourInTheMiddle = () =>
      page.locator('#map canvas').evaluate((canvas) => {
        const pixel = canvas
          .getContext('2d')
          .getImageData(canvas.width / 2, canvas.height / 2, 1, 1);
        return [...pixel.data];
      });
    await expect.poll(colourInTheMiddle, PATIENCE).toEqual([0x12, 0x87, 0x3f, 0xff]);
    await page.locator('#map').tap();
    await shows('#state', 'Delivered to <b>team/1');
    await shows('#attribution', MARKUP);
    await until(() => referrers.size > 0);
    expect([...referrers]).toEqual([`${control.url}/`]);
    expect(await page.locator('b').count()).toBe(0);

    await control.close();
    await shows('#contact', 'Lost the node');
    await serve(base, { token: control.token }, Number(new URL(control.url).port));
    await shows('#contact', /^Live$/);
  },
);

test('a link that has stopped answering is pointed out', SLOW, async () => {
  const base = await startOnLoopback('base');
  const relay = newRelay(base.addresses.mockets[0].port);
  await startOnLoopback('team', { peers: [{ host: HOST, port: relay.port }] });
  const control = await serve(base);
  const { shows } = await open(`${control.url}/#token=${control.token}`);
  await shows('#link', '0 in flight');
  await until(() => base.getNodeContext('team').isComplete);
  relay.reshape({ outage: true });
  await base.addMessage({ group: 'reports', metadata: { importance: 5 } });
  await shows('#silence', 'No answer for');
  relay.reshape({ outage: false });
  await shows('#silence', /^$/);
});
