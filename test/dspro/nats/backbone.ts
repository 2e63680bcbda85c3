import { DSPro } from 'mockets/dspro';
import { onTestFinished } from 'vitest';
import { NatsServer } from '../../../bench/dspro/adaptors/nats-server.mjs';
import { HOST, until } from '../../mocket/helpers.js';
import { isMet } from '../prerequisite.js';

export const hasNats = isMet('The NATS tests need nats-server.', NatsServer.check);

export function startServer(...flags) {
  const server = new NatsServer();
  onTestFinished(() => server.destroy());
  return server.start(...flags);
}

/** It keeps its events in `node.heard`. */
export async function start(nodeId, config = {}) {
  const node = await DSPro.start({ nodeId, mockets: { port: 0, interfaces: [HOST] }, ...config });
  onTestFinished(() => node.close());
  const heard = { metadata: [], warning: [] };
  for (const name of Object.keys(heard)) node.on(name, (event) => heard[name].push(event));
  return Object.assign(node, { heard });
}

export function startHub(server, nodeId, { nats = {}, ...config } = {}) {
  return start(nodeId, { nats: { enabled: true, servers: [server.url], ...nats }, ...config });
}

export async function startField(hub, nodeId, config = {}) {
  const node = await start(nodeId, config);
  node.addPeer(hub.addresses.mockets[0]);
  await until(() => hub.getNodeContext(nodeId));
  return node;
}
