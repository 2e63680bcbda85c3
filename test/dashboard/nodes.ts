import { ControlServer } from 'mockets/dspro';
import { onTestFinished } from 'vitest';
import { startOnLoopback } from '../dspro/nodes/start.js';
import { until } from '../mocket/helpers.js';

/** A base that has heard of a team. */
export async function linkedNodes(teamId) {
  const base = await startOnLoopback('base');
  const team = await startOnLoopback(teamId, { peers: base.addresses.mockets });
  await until(() => base.getNodeContext(teamId)?.isComplete);
  return { base, team };
}

export async function serve(node, options = {}, port = 0) {
  const control = await ControlServer.listen(node, port, { dashboard: true, ...options });
  onTestFinished(() => control.close());
  return control;
}
