// The JSON results: reading, merging, and medians over seeds.

import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { median } from '../common/statistics.mjs';
import { LINKS, NEIGHBOURS, TRANSPORTS, WORKLOADS } from './catalogue.mjs';

/**
 * @typedef {import('./plan.mjs').Run & {
 *   figures?: Record<string, number>, error?: string, machine?: string, busy?: number }} Outcome
 *
 * @typedef {object} Cell one transport under one workload on one link, over all seeds
 * @property {Record<string, number>} [figures] medians of the runs that finished
 * @property {number} runs
 * @property {number} failed
 */

const VERSION = 2;

/** @param {{ workload: string, transport: string }} run */
function requiredFigures({ workload, transport }) {
  if (workload !== 'neighbour') return WORKLOADS[workload].metrics;
  return ['settledGoodput', transport === 'none' ? 'overflow' : 'share'];
}

const outcome = z
  .object({
    link: z.enum(Object.keys(LINKS)),
    workload: z.enum([...Object.keys(WORKLOADS), 'neighbour']),
    transport: z.enum(Object.keys({ ...TRANSPORTS, ...NEIGHBOURS })),
    seed: z.int(),
    seconds: z.number(),
    machine: z.string(),
    busy: z.number().optional(),
    figures: z.object({ wrong: z.number(), late: z.number() }).catchall(z.number()).optional(),
    error: z.string().optional(),
  })
  .refine(
    (run) => run.error !== undefined || requiredFigures(run).every((it) => run.figures?.[it] >= 0),
    "has neither an error nor its workload's figures",
  );
const results = z.object({ version: z.literal(VERSION), runs: z.array(outcome).min(1) });

/** @param {Outcome[]} runs */
export const serialise = (runs) => `${JSON.stringify({ version: VERSION, runs }, null, 2)}\n`;

/**
 * @param {string} path
 * @returns {Outcome[]}
 */
export function readResults(path) {
  try {
    return results.parse(JSON.parse(new TextDecoder().decode(readFileSync(path)))).runs;
  } catch (error) {
    const cause = error instanceof z.ZodError ? z.prettifyError(error) : error.message;
    throw new Error(`Cannot read ${path} as results in UTF-8 JSON: ${cause}`);
  }
}

/**
 * @param {Pick<Outcome, 'link' | 'workload' | 'transport'>} a
 * @returns {(b: Outcome) => boolean}
 */
const inCellOf = (a) => (b) =>
  a.link === b.link && a.workload === b.workload && a.transport === b.transport;

/**
 * A later result replaces every seed of the cells that it has, so old and new code never mix.
 * @param {Outcome[][]} results
 */
export function merge(results) {
  return results.reduce((old, runs) => [...old.filter((it) => !runs.some(inCellOf(it))), ...runs]);
}

/**
 * @param {Outcome[]} outcomes
 * @param {string} workload
 * @param {string} link
 * @param {string} transport
 * @returns {Cell | undefined} nothing if it was not measured
 */
export function cellOf(outcomes, workload, link, transport) {
  const runs = outcomes.filter(inCellOf({ workload, link, transport }));
  if (runs.length === 0) return undefined;
  const finished = runs.filter((run) => !faultOf(run)).map((run) => run.figures);
  const medianOf = (name) => [name, median(finished.map((figures) => figures[name]))];
  return {
    figures: finished[0] && Object.fromEntries(Object.keys(finished[0]).map(medianOf)),
    runs: runs.length,
    failed: runs.length - finished.length,
  };
}

/**
 * @param {Outcome} outcome
 * @returns {string | undefined} why the run does not count
 */
export function faultOf({ error, figures }) {
  return figures?.wrong > 0 ? `${figures.wrong} messages damaged or out of order` : error;
}
