// How smooth the dashboard is with a full map: the time between frames while it is dragged and
// zoomed, in headless Chromium with no GPU. Usage: node bench/dspro/dashboard.mjs [messages]

import { setTimeout as sleep } from 'node:timers/promises';
import { ControlServer, DSPro } from '../../dist/dspro/index.js';
import { launch } from '../common/chromium.mjs';
import { percentile } from '../common/statistics.mjs';
import { LOOPBACK } from './nodes/ground.mjs';

const COUNT = Number(process.argv[2] ?? 10_000);
const FRAMES = 300;

const base = await DSPro.start({ nodeId: 'base', mockets: LOOPBACK });
const team = await DSPro.start({
  nodeId: 'team',
  mockets: { ...LOOPBACK, peers: base.addresses.mockets },
});
const place = (north, east) => ({ latitude: 46.5 + north / 10, longitude: 8.3 + east / 7 });
team.context.registerPath({ id: 'across', waypoints: [place(0, 0), place(0.7, 0.4), place(1, 1)] });
team.context.setCurrentPath('across');
await Promise.all(
  Array.from({ length: COUNT }, (_, i) => {
    // An even spread, which leaves the fewest symbols hidden behind others.
    const metadata = { ...place((i * 0.754877) % 1, (i * 0.56984) % 1), importance: 1 + (i % 4) };
    return base.addMessage({
      group: 'reports',
      metadata: { ...metadata, dataName: `Report ${i}` },
    });
  }),
);
while (base.getStatus().peers[0]?.queued !== 0) await sleep(500);

const control = await ControlServer.listen(base, 0, { dashboard: true });
const browser = await launch();
try {
  const page = await browser.newPage({ viewport: { width: 1360, height: 760 } });
  const start = performance.now();
  await page.goto(`${control.url}/#token=${control.token}`);
  await page.locator('#list button').first().waitFor();
  console.log(`${COUNT} messages, on show after ${Math.round(performance.now() - start)} ms`);
  for (const gesture of ['drag', 'zoom']) {
    const gaps = await page.evaluate(timeFrames, { gesture, frames: FRAMES });
    const at = (percent) => percentile(gaps, percent).toFixed(1);
    console.log(`${gesture}: median ${at(50)} ms, 95th percentile ${at(95)}, longest ${at(100)}`);
  }
} finally {
  await Promise.all([browser, control, team, base].map((each) => each.close()));
}

/** Runs in the page, and moves the map in every frame. */
async function timeFrames({ gesture, frames }) {
  const map = document.getElementById('map');
  const mouse = (type, frame) => {
    const [clientX, clientY] = [650 + 60 * Math.sin(frame / 9), 400 + 60 * Math.cos(frame / 9)];
    map.dispatchEvent(new MouseEvent(type, { clientX, clientY, buttons: 1, bubbles: true }));
  };
  const zoom = (frame) =>
    document.querySelector(`.leaflet-control-zoom-${frame % 2 ? 'out' : 'in'}`).click();
  const gaps = [];
  if (gesture === 'drag') mouse('mousedown', 0);
  let before = await new Promise(requestAnimationFrame);
  for (let frame = 0; frame < frames; frame++) {
    if (gesture === 'drag') mouse('mousemove', frame);
    else zoom(frame);
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - before);
    before = now;
  }
  if (gesture === 'drag') mouse('mouseup', frames);
  return gaps;
}
