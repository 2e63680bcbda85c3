import { DSPro } from 'mockets/dspro';
import { onTestFinished } from 'vitest';
import { HOST } from '../../mocket/helpers.js';

const EVENTS = [
  'metadata',
  'withdrawn',
  'data',
  'chunkRequest',
  'newPeer',
  'deadPeer',
  'pathRegistered',
  'positionUpdated',
  'search',
  'searchResult',
  'searchReply',
  'disseminated',
  'warning',
];

/** A node that lasts for one test, and keeps its events in `node.heard`. */
export async function startRecorded(config, options = {}) {
  const node = await DSPro.start(config, options);
  onTestFinished(() => node.close());
  const heard = Object.fromEntries(EVENTS.map((name) => [name, []]));
  for (const name of EVENTS) node.on(name, (event) => heard[name].push(event));
  return Object.assign(node, { heard });
}

export function startOnLoopback(nodeId, { peers = [], ...config } = {}, options = {}) {
  return startRecorded(
    { nodeId, mockets: { port: 0, interfaces: [HOST], peers }, ...config },
    options,
  );
}
