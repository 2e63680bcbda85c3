// Single parts of the engine, in Rust and in TypeScript.

import { barChart } from '../../common/charts.mjs';
import { nanoseconds, table } from '../../common/format.mjs';
import { buildCrate } from '../../common/prerequisites.mjs';
import { median } from '../../common/statistics.mjs';
import { buildBaseline } from '../baseline.mjs';
import { withProcesses } from '../remote.mjs';

const RUNNER = new URL('runner.mjs', import.meta.url);
const STEPS = { full: 2 ** 20, quick: 2 ** 13 };
const LAYOUT = { columns: 2, labels: 130, bars: 190 };

const KERNELS = {
  encode: 'Encode a packet',
  decode: 'Decode a packet',
  timers: 'Start, stop and check timers',
  queue: 'Queue or take a message',
  nothing: 'Do nothing',
};
const WAYS = {
  typescript: 'TypeScript',
  perCall: 'Rust, a call each',
  batched: 'Rust, 64 to a call',
};

/** @param {import('../options.mjs').Options} options */
const buildAddon = ({ quick }) => buildCrate('mockets-bench', quick ? 'dev' : 'release');

/** @param {import('../options.mjs').Options} options */
export function buildKernels(options) {
  buildBaseline();
  buildAddon(options);
}

/** @type {import('../parts.mjs').Measure} */
export async function timeKernels(options) {
  const [addon, steps] = [buildAddon(options), options.quick ? STEPS.quick : STEPS.full];
  const [data, panels] = [{}, []];
  for (const [name, title] of Object.entries(KERNELS)) {
    // A process for each, so that no kernel's code is compiled with another's in mind.
    data[name] = await withProcesses([RUNNER], (it) => it.time(addon, name, steps, options.runs));
    const bars = Object.entries(WAYS).map(([way, label]) => {
      const value = median(data[name].map((run) => run[way]));
      return { label, value, text: nanoseconds(value), ours: way !== 'typescript' };
    });
    panels.push({ title, bars });
  }
  const rows = panels.map(({ title, bars }) => [title, ...bars.map(({ text }) => text)]);
  const hint = 'Shorter is better. Each step has its own scale.';
  return {
    text: table([['Step', ...Object.values(WAYS)], ...rows]),
    data,
    plots: { steps: barChart('Time for one step', hint, panels, LAYOUT) },
  };
}
