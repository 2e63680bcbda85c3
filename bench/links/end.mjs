// One end of one flow, as a process inside a namespace. It says when it is ready and is told when
// to run; a receiver then answers with its figures.

import { once } from 'node:events';
import { now, sleepUntil } from '../common/clock.mjs';
import { TRANSPORTS } from './catalogue.mjs';
import { Tally } from './traffic/tally.mjs';
import { forMessages } from './transports/streams.mjs';

/**
 * @typedef {object} Flow
 * @property {string} transport
 * @property {string} sender its address
 * @property {string} receiver its address
 * @property {number} port
 * @property {import('./catalogue.mjs').Workload} workload
 * @property {import('./catalogue.mjs').Shape} shape
 * @property {import('./prerequisites.mjs').Programs} programs
 *
 * @typedef {(flow: Flow, onMessage: (message: Buffer) => void) => Promise<void>} Listen
 * @typedef {(flow: Flow) => Promise<(span: import('./traffic/tally.mjs').Span) => unknown>} Connect
 *   resolves with a way to send the workload
 */

process.on('disconnect', () => process.exit());
process.on('uncaughtException', (error) => process.send({ error: error.message }));

const role = process.argv[2];
/** @type {Flow} */
const flow = JSON.parse(process.argv[3]);
const { module } = TRANSPORTS[flow.transport];
/** @type {{ listen: Listen, connect: Connect }} */
const transport = ['mockets', 'quic-bbr'].includes(module)
  ? await import(`./transports/${module}.mjs`)
  : forMessages(await import(`../common/transports/${module}.mjs`));

/** @returns {Promise<import('./traffic/tally.mjs').Span>} */
async function awaitSpan() {
  process.send({ ready: true });
  const [span] = await once(process, 'message');
  return span;
}

if (role === 'sender') {
  const send = await transport.connect(flow);
  await send(await awaitSpan());
} else {
  let record;
  await transport.listen(flow, (message) => record(message));
  const { start, end } = await awaitSpan();
  const tally = new Tally(flow.workload, end - start);
  record = (message) => tally.record(message, now() - start);
  await sleepUntil(end);
  process.send({ figures: tally.figures() });
}
