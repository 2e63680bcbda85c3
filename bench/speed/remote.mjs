// Runs a module in a process of its own, and calls its exports from here.

import { fork } from 'node:child_process';
import { once } from 'node:events';

/**
 * @template Module
 * @typedef {{ [Name in keyof Module]: (...args: Parameters<Module[Name]>) =>
 *   Promise<Awaited<ReturnType<Module[Name]>>> }} Remote
 */

/** A call that takes this many milliseconds has hung, even on a very busy machine. */
const PATIENCE = 120_000;

/**
 * Lends `work` a process for each module. If any of them fails, so does the whole.
 * @template T
 * @param {URL[]} modules
 * @param {(...remotes: Remote<any>[]) => Promise<T>} work
 * @param {string[]} [flags] for Node
 * @returns {Promise<T>}
 */
export async function withProcesses(modules, work, flags = []) {
  const children = modules.map((module) =>
    fork(new URL('remote-end.mjs', import.meta.url), [module.href], {
      execArgv: ['--expose-gc', ...flags],
      serialization: 'advanced',
    }),
  );
  const failed = new Promise((_, reject) => {
    for (const child of children) {
      child.on('error', reject);
      child.on('exit', (code, signal) => reject(new Error(`A process ended: ${signal ?? code}.`)));
      child.on('message', ({ error }) => error !== undefined && reject(new Error(error)));
    }
  });
  try {
    const started = Promise.all(children.map((child) => once(child, 'message')));
    return await Promise.race([failed, started.then(() => work(...children.map(remoteOf)))]);
  } finally {
    const running = children.filter((child) => child.kill('SIGKILL'));
    await Promise.all(running.map((child) => once(child, 'exit')));
  }
}

/** @param {import('node:child_process').ChildProcess} child */
function remoteOf(child) {
  /** @type {Map<number, (value: unknown) => void>} */
  const waiting = new Map();
  let calls = 0;
  child.on('message', ({ id, value }) => waiting.get(id)?.(value));

  /** @type {(name: string, ...args: unknown[]) => Promise<unknown>} */
  const call = (name, ...args) =>
    new Promise((resolve, reject) => {
      const id = calls++;
      const complain = () => reject(new Error(`${name} gave no answer in ${PATIENCE / 1000} s.`));
      const overdue = setTimeout(complain, PATIENCE).unref();
      waiting.set(id, (value) => {
        clearTimeout(overdue);
        waiting.delete(id);
        resolve(value);
      });
      child.send({ id, name, args });
    });
  return new Proxy({}, { get: (_, name) => call.bind(null, name) });
}
