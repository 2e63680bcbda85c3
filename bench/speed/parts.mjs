// The parts of the benchmark, in the order in which they run.

import { compare, prepareComparison } from './comparison/index.mjs';
import { buildKernels, timeKernels } from './kernels/index.mjs';
import { handshakes, idle } from './scale/connections.mjs';
import { crowd, hog } from './scale/crowd.mjs';
import { blocked, soak } from './scale/endurance.mjs';
import { growth } from './scale/growth.mjs';

/**
 * @typedef {object} Report
 * @property {string} text Markdown
 * @property {object} data for results.json
 * @property {Record<string, string>} [plots] SVG, by name
 * @property {string[]} [faults] runs that failed without stopping the others
 *
 * @typedef {(options: import('./options.mjs').Options) => Promise<Report>} Measure
 *
 * @typedef {object} Part
 * @property {Measure} measure rejects if a message or result is wrong or missing
 * @property {boolean} [optIn] runs only when it is named, or in a quick run
 * @property {(options: import('./options.mjs').Options) => void} [prepare] installs and builds
 */

/** @type {Record<string, Part>} */
export const PARTS = {
  transports: { measure: compare, prepare: prepareComparison },
  kernels: { measure: timeKernels, prepare: buildKernels },
  idle: { measure: idle },
  handshakes: { measure: handshakes },
  crowd: { measure: crowd },
  hog: { measure: hog },
  growth: { measure: growth },
  blocked: { measure: blocked },
  soak: { measure: soak, optIn: true },
};
