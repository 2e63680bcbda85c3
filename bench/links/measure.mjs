// Makes a wave of runs. All connect before any starts, so that no measurement shares the processor
// with the start of another's processes.

import { once } from 'node:events';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { now, sleepUntil } from '../common/clock.mjs';
import { LINKS, START_UP, TRANSPORTS } from './catalogue.mjs';
import { ADDRESSES, Network } from './network.mjs';
import { trafficOf } from './plan.mjs';
import { withPaths } from './recordings.mjs';

/**
 * @typedef {import('./plan.mjs').Run} Run
 * @typedef {import('./results.mjs').Outcome} Outcome
 * @typedef {import('node:child_process').ChildProcess} ChildProcess
 * @typedef {{ programs: import('./prerequisites.mjs').Programs, recordings?: string }} Tools
 */

const FIRST_PORT = 7400;
const CONNECT_LIMIT = 60_000;
const REPORT_LIMIT = 10_000;
/** Time for every end to hear when the run starts. */
const NOTICE = 500;
/** Between the starts of a wave's runs, which are their busiest moments. Periods do not divide it. */
const STAGGER = 47;
/** For updates, TCP takes a write only while less than this is unsent, so that few go stale. */
const UNSENT_LIMIT = 'net.ipv4.tcp_notsent_lowat=2048';

/** One run, from an empty network to its figures. */
class Trial {
  #run;
  #tools;
  #network = new Network();
  /** @type {{ sender: ChildProcess, receiver: ChildProcess }[]} */
  #flows = [];
  /** @type {(error: Error) => void} */
  #fail;
  #failed = new Promise((_, reject) => {
    this.#fail = reject;
  });

  /**
   * @param {Run} run
   * @param {Tools} tools
   */
  constructor(run, tools) {
    this.#run = run;
    this.#tools = tools;
    this.#failed.catch(() => {});
  }

  /** Rejects only if the network cannot be made: a transport's failure is an outcome. */
  async prepare() {
    const { programs, recordings } = this.#tools;
    const { link, transport, seed } = this.#run;
    const congestion = TRANSPORTS[transport]?.kernelCongestion ?? 'reno';
    await this.#network.open(programs.bridge, { ...withPaths(link, recordings), seed }, congestion);
    if (trafficOf(this.#run).workload.tracks) await this.#network.sysctl('sender', UNSENT_LIMIT);
    await this.#within(CONNECT_LIMIT, 'no connection', this.#connect()).catch(this.#fail);
  }

  /**
   * @param {number} start
   * @returns {Promise<Outcome>}
   */
  async measure(start) {
    const end = start + this.#run.seconds * 1000;
    try {
      const observed = this.#observe(start, end);
      const figures = await this.#within(end - now() + REPORT_LIMIT, 'no figures', observed);
      return { ...this.#run, figures };
    } catch (error) {
      return { ...this.#run, error: error.message };
    }
  }

  close() {
    return this.#network.close();
  }

  async #connect() {
    const { workload, transports } = trafficOf(this.#run);
    const setting = {
      ...ADDRESSES,
      workload,
      shape: LINKS[this.#run.link],
      programs: this.#tools.programs,
    };
    for (const [index, transport] of transports.entries()) {
      const flow = { ...setting, port: FIRST_PORT + index, transport };
      const receiver = await this.#launch('receiver', flow);
      this.#flows.push({ receiver, sender: await this.#launch('sender', flow) });
    }
  }

  /**
   * @param {import('./network.mjs').Host} role
   * @param {import('./end.mjs').Flow} flow
   */
  async #launch(role, flow) {
    const script = `${import.meta.dirname}/end.mjs`;
    const command = [process.execPath, script, role, JSON.stringify(flow)];
    const child = this.#network.spawn(role, command, ['ignore', 'ignore', 'inherit', 'ipc']);
    const fail = (cause) => this.#fail(new Error(`${role}: ${cause}`));
    child.on('error', (error) => fail(error.message));
    child.on('exit', (code, signal) => fail(`ended with ${signal ?? code}`));
    child.on('message', ({ error }) => error !== undefined && fail(error));
    await Promise.race([this.#failed, once(child, 'message')]);
    return child;
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  async #observe(start, end) {
    for (const child of this.#flows.flatMap(Object.values)) child.send({ start, end });
    const [, settled, final, ...reports] = await Promise.all([
      sleepUntil(start).then(() => this.#network.play()),
      sleepUntil(start + (end - start) * START_UP).then(() => this.#network.counters()),
      sleepUntil(end).then(() => this.#network.counters()),
      ...this.#flows.map(({ receiver }) => once(receiver, 'message')),
    ]);
    const [own, neighbour] = reports.map(([report]) => report.figures);
    return { ...own, ...(neighbour && sharing(own, neighbour)), ...linkFigures(settled, final) };
  }

  /**
   * @template T
   * @param {number} limit milliseconds
   * @param {string} complaint
   * @param {Promise<T>} work
   * @returns {Promise<T>}
   */
  #within(limit, complaint, work) {
    const overdue = sleep(limit, undefined, { ref: false }).then(() => {
      throw new Error(`${complaint} in ${Math.round(limit / 1000)} s`);
    });
    return Promise.race([this.#failed, work, overdue]);
  }
}

/**
 * @param {Record<string, number>} own
 * @param {Record<string, number>} neighbour
 */
function sharing(own, neighbour) {
  return {
    wrong: own.wrong + neighbour.wrong,
    neighbourGoodput: neighbour.settledGoodput,
    share: own.settledGoodput / (own.settledGoodput + neighbour.settledGoodput || 1),
  };
}

/**
 * @param {Record<string, import('./network.mjs').Counters>} settled when start-up ended
 * @param {Record<string, import('./network.mjs').Counters>} final
 */
function linkFigures(settled, { forward, back }) {
  const offered = forward.offered - settled.forward.offered;
  return {
    overflow: (forward.dropped - settled.forward.dropped) / (offered || 1),
    late: (forward.late + back.late) / (forward.offered + back.offered || 1),
  };
}

function processorTimes() {
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const times = cpus().map((cpu) => cpu.times);
  return { idle: sum(times.map(({ idle }) => idle)), total: sum(times.flatMap(Object.values)) };
}

/**
 * @param {Run[]} runs
 * @param {Tools} tools
 * @returns {Promise<Outcome[]>}
 */
export async function measureWave(runs, tools) {
  const trials = runs.map((run) => new Trial(run, tools));
  try {
    const prepared = await Promise.allSettled(trials.map((trial) => trial.prepare()));
    const broken = prepared.find(({ status }) => status === 'rejected');
    if (broken) throw broken.reason;
    const [start, before] = [now() + NOTICE, processorTimes()];
    const outcomes = await Promise.all(
      trials.map((trial, index) => trial.measure(start + index * STAGGER)),
    );
    const after = processorTimes();
    const busy = 1 - (after.idle - before.idle) / (after.total - before.total);
    return outcomes.map((outcome) => ({ ...outcome, busy }));
  } finally {
    await Promise.all(trials.map((trial) => trial.close()));
  }
}
