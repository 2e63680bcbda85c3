import { ControlServer, DSPro } from 'mockets/dspro';
import { onTestFinished } from 'vitest';
import { HOST, until } from '../mocket/helpers.js';

export async function startNode(nodeId, peers = []) {
  const node = await DSPro.start({ nodeId, mockets: { port: 0, interfaces: [HOST], peers } });
  onTestFinished(() => node.close());
  return node;
}

/** A base that has heard of a team. */
export async function linkedNodes(teamId) {
  const base = await startNode('base');
  const team = await startNode(teamId, base.addresses.mockets);
  await until(() => base.getNodeContext(teamId)?.isComplete);
  return { base, team };
}

export async function serve(node, options = {}, port = 0) {
  const control = await ControlServer.listen(node, port, { dashboard: true, ...options });
  onTestFinished(() => control.close());
  return control;
}
