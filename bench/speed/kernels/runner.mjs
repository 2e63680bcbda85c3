// Times one kernel in three ways, and throws unless all give the same results.

import { now } from '../../common/clock.mjs';
import { BATCH, KERNELS } from './kernels.mjs';

/**
 * @typedef {object} Work
 * @property {Uint32Array} inputs one for each step
 * @property {Uint32Array} outputs
 * @property {Buffer} slab a batch of datagrams, which is used again and again
 * @property {Buffer[]} datagrams views of the slab; none for a kernel that takes no bytes
 */

/** @type {(step: import('./kernels.mjs').Step, work: Work) => void} */
function inTypeScript(step, { inputs, outputs, datagrams }) {
  for (let at = 0; at < inputs.length; at++) outputs[at] = step(inputs[at], datagrams[at % BATCH]);
}

/** @type {(kernel: object, work: Work) => void} */
function callByCall(kernel, { inputs, outputs, datagrams }) {
  if (datagrams.length === 0) {
    for (let at = 0; at < inputs.length; at++) outputs[at] = kernel.step(inputs[at]);
    return;
  }
  for (let at = 0; at < inputs.length; at++) {
    outputs[at] = kernel.stepWith(inputs[at], datagrams[at % BATCH]);
  }
}

/** @type {(kernel: object, work: Work) => void} */
function inBatches(kernel, { inputs, outputs, slab }) {
  const batch = new Uint32Array(BATCH);
  const bytes = Buffer.from(batch.buffer);
  for (let start = 0; start < inputs.length; start += BATCH) {
    for (let at = 0; at < BATCH; at++) batch[at] = inputs[start + at];
    kernel.steps(bytes, slab);
    for (let at = 0; at < BATCH; at++) outputs[start + at] = batch[at];
  }
}

/**
 * @param {import('./kernels.mjs').Kernel} kernel
 * @param {Uint32Array} inputs
 * @returns {Work}
 */
function workFor({ datagram }, inputs) {
  const originals = datagram ? Array.from({ length: BATCH }, (_, at) => datagram(at)) : [];
  const slab = Buffer.concat(originals);
  const datagrams = originals.map(({ length }, at) =>
    slab.subarray(at * length, (at + 1) * length),
  );
  return { inputs, outputs: new Uint32Array(inputs.length), slab, datagrams };
}

/**
 * @param {string} way
 * @param {Work} work
 * @param {Work} model
 */
function checkEqual(way, work, model) {
  const step = work.outputs.findIndex((output, at) => output !== model.outputs[at]);
  if (step >= 0) throw new Error(`${way} differs from TypeScript at step ${step}.`);
  if (!work.slab.equals(model.slab)) throw new Error(`${way} wrote other bytes than TypeScript.`);
}

/**
 * @param {string} addonPath
 * @param {string} name
 * @param {number} steps a multiple of the batch
 * @param {number} runs
 * @returns {Record<string, number>[]} for each run, each way's nanoseconds for a step
 */
export function time(addonPath, name, steps, runs) {
  const addon = { exports: {} };
  process.dlopen(addon, addonPath);
  const [kernel, { Kernel }] = [KERNELS[name], addon.exports];
  const inputs = Uint32Array.from({ length: steps }, (_, step) => kernel.input(step));
  const ways = {
    typescript: (work) => inTypeScript(kernel.create(), work),
    perCall: (work) => callByCall(new Kernel(name), work),
    batched: (work) => inBatches(new Kernel(name), work),
  };
  const run = () => {
    let model;
    const times = Object.entries(ways).map(([way, perform]) => {
      const work = workFor(kernel, inputs);
      const start = now();
      perform(work);
      const elapsed = now() - start;
      model ??= work;
      checkEqual(`${name}: ${way}`, work, model);
      return [way, (elapsed * 1e6) / steps];
    });
    return Object.fromEntries(times);
  };
  // The first run warms the compiler up.
  return Array.from({ length: runs + 1 }, run).slice(1);
}
