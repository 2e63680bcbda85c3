// How much of what a mover needs is there in time, over a radio link that is offered ten times its rate.

import { now } from '../../common/clock.mjs';
import { percent } from '../../common/format.mjs';
import { LINKS } from '../../links/catalogue.mjs';
import { Network } from '../../links/network.mjs';
import { buildBridge, checkMachine } from '../../links/prerequisites.mjs';
import { answerOf } from './children.mjs';

const WORKLOADS = ['stored', 'live'];

const WAYS = [
  { label: 'DSPro over Mockets', adaptor: 'mockets', congestion: 'cubic' },
  { label: 'DSPro over TCP BBR', adaptor: 'tcp', congestion: 'bbr' },
  { label: 'Everything over TCP BBR', congestion: 'bbr' },
  { label: 'Everything over TCP CUBIC', congestion: 'cubic' },
];

/** @param {{ quick?: boolean, seed: number, bridge?: string }} options */
export async function measure({ quick, seed, bridge }) {
  try {
    checkMachine();
  } catch (error) {
    if (!quick) throw error;
    return [['Radio link'], [`Skipped. ${error.message}`]];
  }
  const bridgePath = bridge ?? buildBridge();
  const runs = (quick ? WORKLOADS.slice(0, 1) : WORKLOADS).flatMap((workload) =>
    WAYS.map((way) => ({
      ...way,
      workload,
      seed,
      seconds: quick ? 8 : 60,
      network: new Network(),
    })),
  );
  try {
    // All are ready before any starts, so that none shares the processor with another's start.
    for (const run of runs) run.ends = await prepare(run, bridgePath);
    const start = now();
    const rows = await Promise.all(runs.map((run) => rowOf(run, start)));
    const heading = ['Workload', 'Sent by', 'Relevant items in time', 'Irrelevant items received'];
    return [heading, ...rows];
  } finally {
    await Promise.all(runs.map(({ network }) => network.close()));
  }
}

async function prepare({ network, congestion, adaptor, workload, seconds, seed }, bridgePath) {
  await network.open(bridgePath, { ...LINKS.radio, seed }, congestion);
  const ends = ['sender', 'receiver'].map((role) => {
    const settings = JSON.stringify({ role, adaptor, workload, seconds, seed });
    const command = [process.execPath, `${import.meta.dirname}/radio-end.mjs`, settings];
    return network.spawn(role, command, ['ignore', 'inherit', 'inherit', 'ipc']);
  });
  await Promise.all(ends.map((end) => answerOf(end)));
  return ends;
}

async function rowOf({ ends: [source, mover], workload, label }, start) {
  source.send(start);
  const { relevant, inTime, irrelevant } = await answerOf(mover, start);
  const share = `${percent(inTime / relevant, 1)} (${inTime} of ${relevant})`;
  return [workload, label, share, String(irrelevant)];
}
