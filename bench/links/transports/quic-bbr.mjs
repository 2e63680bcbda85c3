// Native quinn with BBR: the program in ../quic, which makes the workload itself.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { unframe } from '../../common/transports/framing.mjs';
import { bytesInFlight } from '../catalogue.mjs';
import { TRACKS, UPDATE_SIZE } from '../traffic/messages.mjs';
import { PREFIX } from './streams.mjs';

/** In bytes: four packets, and quinn's own default for BBR. */
const INITIAL_WINDOW = { least: 4800, most: 240_000 };

/**
 * The default floods a slow link, so the window starts at what the link holds.
 * @param {import('../catalogue.mjs').Shape} shape
 */
const initialWindow = (shape) =>
  Math.min(Math.max(bytesInFlight(shape), INITIAL_WINDOW.least), INITIAL_WINDOW.most);

/**
 * The program ends with this process, since its input does.
 * @param {'send' | 'receive'} role
 * @param {import('../end.mjs').Flow} flow
 * @param {string[]} rest further arguments
 */
function start(role, { programs, receiver, port }, ...rest) {
  const child = spawn(programs.quic, [role, `${receiver}:${port}`, ...rest], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  return child.on('exit', (code, signal) => {
    throw new Error(`quic-peer ended with ${signal ?? code}`);
  });
}

/** @type {import('../end.mjs').Listen} */
export async function listen(flow, onMessage) {
  const { stdout } = start('receive', flow);
  await once(stdout, 'data');
  stdout.on('data', unframe(PREFIX, onMessage));
}

/** @type {import('../end.mjs').Connect} */
export async function connect(flow) {
  const { stdin, stdout } = start('send', flow, String(initialWindow(flow.shape)));
  await once(stdout, 'data');
  const { bulkSize, urgentSize, period, tracks } = flow.workload;
  const plan = {
    bulkSize,
    urgentSize,
    period,
    tracks: tracks ? TRACKS : 0,
    updateSize: UPDATE_SIZE,
  };
  return (span) => stdin.write(`${JSON.stringify({ ...plan, ...span })}\n`);
}
