// The same peers and publications, served by one hub and by three that NATS joins.

import { fork } from 'node:child_process';
import { percent, table, time } from '../common/format.mjs';
import { NatsServer } from './adaptors/nats-server.mjs';
import { answerOf } from './nodes/children.mjs';
import { times } from './nodes/ground.mjs';

/** Each crowd has one peer on each lane, so a publication on a lane matches one peer of each. */
const CROWDS = 3;
const LANES = { count: 40, spacing: 5, length: 20 };
const SECONDS = 8;
const LOADS = [
  { rate: 150, share: 1 },
  { rate: 900, share: 0.05 },
];

const HEADING = 'Published,Matching,Hubs,Delivered,Median,99th percentile,Busiest hub';

const rows = [HEADING.split(',')];
for (const load of LOADS) {
  for (const hubCount of [1, CROWDS]) rows.push(await run(hubCount, load));
}
console.log(table(rows));

async function run(hubCount, { rate, share }) {
  const server = new NatsServer();
  const children = [];
  const start = (file, settings) => {
    children.push(fork(`${import.meta.dirname}/${file}`, [JSON.stringify(settings)]));
    return children.at(-1);
  };
  const askAll = (all, question) => Promise.all(all.map((child) => answerOf(child, question)));
  try {
    const nats = hubCount > 1 ? { enabled: true, servers: [(await server.start()).url] } : {};
    const peers = (CROWDS * LANES.count) / hubCount;
    const each = { nats, peers, lanes: LANES, rate: rate / hubCount, seconds: SECONDS, share };
    const hubs = times(hubCount, (i) => start('adaptors/nats-hub.mjs', { ...each, seed: i + 1 }));
    const addresses = await askAll(hubs);
    const crowds = times(CROWDS, (i) =>
      start('nodes/hub-peers.mjs', { hub: addresses[i % hubCount], ...LANES }),
    );
    await askAll(crowds);
    await askAll(hubs, 'warm up');
    const published = await askAll(hubs, 'go');
    const matching = published.reduce((sum, hub) => sum + hub.matching, 0);
    const results = await askAll(crowds, matching);
    return [
      `${rate}/s`,
      percent(share),
      String(hubCount),
      percent(results.reduce((sum, { received }) => sum + received, 0) / CROWDS / matching, 1),
      ...[0, 1].map((i) => time(Math.max(...results.map(({ delays }) => delays[i])))),
      percent(Math.max(...published.map(({ processor }) => processor))),
    ];
  } finally {
    for (const child of children) child.kill();
    await server.destroy();
  }
}
