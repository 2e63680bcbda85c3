import { onTestFinished } from 'vitest';
import { NatsServer } from '../../../bench/dspro/adaptors/nats-server.mjs';
import { systemClock } from '../../../dist/dspro/runtime/clock.js';
import { until } from '../../mocket/helpers.js';
import { startOnLoopback } from '../nodes/start.js';
import { isMet } from '../prerequisite.js';

export const hasNats = isMet('The NATS tests need nats-server.', NatsServer.check);

export function startServer(...flags) {
  const server = new NatsServer();
  onTestFinished(() => server.destroy());
  return server.start(...flags);
}

export function startHub(server, nodeId, { nats = {}, ...config } = {}, clockOffset = 0) {
  const clock = { ...systemClock, now: () => Date.now() + clockOffset };
  const settings = { nats: { enabled: true, servers: [server.url], ...nats }, ...config };
  return startOnLoopback(nodeId, settings, { clock });
}

export async function startField(hub, nodeId, config = {}) {
  const node = await startOnLoopback(nodeId, config);
  node.addPeer(hub.addresses.mockets[0]);
  await until(() => hub.getNodeContext(nodeId));
  return node;
}
