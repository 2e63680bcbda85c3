// Nodes on one lossy channel: a network namespace each, and a bridge in a namespace of its own.

import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { answerOf } from '../nodes/children.mjs';

const STATION = fileURLToPath(new URL('station.mjs', import.meta.url));
const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/**
 * @param {string} words
 * @param {string} [input]
 */
const ip = (words, input) =>
  execFileSync('ip', words.split(' '), { input, env, encoding: 'utf8', stdio: 'pipe' });

export class RadioNet {
  #prefix = `dspro-${randomBytes(4).toString('hex')}`;
  #namespaces = [];
  #children = [];

  constructor() {
    this.#add(this.#prefix);
    ip(`-n ${this.#prefix} link add air up type bridge mcast_snooping 0`);
  }

  /** Throws unless namespaces, bridges and nftables can be used here. */
  static check() {
    const net = new RadioNet();
    try {
      ip(`netns exec ${net.#prefix} nft list ruleset`);
    } finally {
      net.close();
    }
  }

  /** Every host's Ethernet frames so far, headers included. */
  get sentBytes() {
    const ports = JSON.parse(ip(`-n ${this.#prefix} -s -j link show master air`));
    return ports.reduce((sum, { stats64 }) => sum + stats64.rx.bytes, 0);
  }

  /**
   * Starts a node on a new host, which loses `loss` percent of the datagrams that reach it.
   * `root` is the folder of the package to run, if not this one.
   * @param {{ config: object, loss?: number, key?: string, root?: string }} settings
   */
  async start({ config, loss = 0, key, root = ROOT }) {
    const number = this.#namespaces.length;
    const host = `${this.#prefix}-${number}`;
    this.#add(host);
    ip(
      `-n ${this.#prefix} link add port${number} up master air type veth peer name radio netns ${host}`,
    );
    ip(`-n ${host} -batch -`, `address add 192.0.2.${number}/24 dev radio\nlink set radio up\n`);
    const rule = `meta l4proto udp numgen random mod 100 < ${loss} counter drop`;
    const chain = `chain in { type filter hook input priority 0; ${loss ? rule : ''}\n}`;
    ip(`netns exec ${host} nft -f -`, `table ip loss {\n${chain}\n}\n`);

    const words = [
      'netns',
      'exec',
      host,
      process.execPath,
      STATION,
      JSON.stringify({ config, key, root }),
    ];
    const child = spawn('ip', words, { env, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
    this.#children.push(child);
    await answerOf(child);
    return {
      child,
      /** Calls one of the station's commands. */
      ask: (...question) => answerOf(child, question),
      lostPackets: () =>
        Number(/packets (\d+)/.exec(ip(`netns exec ${host} nft list ruleset`))?.[1] ?? 0),
    };
  }

  close() {
    for (const child of this.#children) child.kill();
    for (const name of this.#namespaces.splice(0)) ip(`netns delete ${name}`);
  }

  #add(name) {
    ip(`netns add ${name}`);
    this.#namespaces.push(name);
  }
}
