// Native quinn with BBR: the program in ../quic, which makes the workload itself.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { unframe } from '../../common/transports/framing.mjs';
import { TRACKS, UPDATE_SIZE } from '../traffic/messages.mjs';
import { PREFIX } from './streams.mjs';

/**
 * The program ends with this process, since its input does.
 * @param {'send' | 'receive'} role
 * @param {import('../end.mjs').Flow} flow
 */
function start(role, { programs, receiver, port }) {
  const child = spawn(programs.quic, [role, `${receiver}:${port}`], {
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
  const { stdin, stdout } = start('send', flow);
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
