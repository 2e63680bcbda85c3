import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setPriority } from 'node:os';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';

/**
 * @typedef {import('node:child_process').ChildProcess} ChildProcess
 * @typedef {'sender' | 'receiver'} Host
 * @typedef {{ offered: number, dropped: number, lost: number, late: number }} Counters
 */

/** These exist only inside the namespaces, which have no other route. */
export const ADDRESSES = { sender: '10.99.0.1', receiver: '10.99.0.2' };

/** Loading extra certificates would double the time that Node takes to start. */
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/**
 * Two network namespaces, joined by an emulated link.
 *
 * The namespaces have no names, so the kernel removes them with their last process, and each of
 * those ends when its pipe from this one closes. Nothing is left behind, even after `kill -9`.
 */
export class Network {
  /** @type {ChildProcess[]} */
  #processes = [];
  /** @type {Partial<Record<Host, ChildProcess>>} */
  #holders = {};
  /** @type {ChildProcess} */
  #bridge;
  /** @type {AsyncIterator<string>} */
  #reports;

  /**
   * @param {string} bridgePath the `mockets-tun` binary
   * @param {import('./catalogue.mjs').Shape & { seed: number }} shape
   * @param {string} congestion TCP's congestion control
   */
  async open(bridgePath, shape, congestion) {
    await Promise.all([this.#createHost('sender'), this.#createHost('receiver')]);
    const settings = Object.entries(shape).map(([name, value]) => `${name}=${value}`);
    this.#bridge = this.spawn('sender', [bridgePath, ...settings], ['pipe', 'pipe', 'inherit']);
    this.#reports = createInterface(this.#bridge.stdout)[Symbol.asyncIterator]();
    await this.#nextReport();
    // The link must keep time however busy the ends are.
    setPriority(this.#bridge.pid, -15);
    await this.#ip('sender', `link set far netns ${this.#holders.receiver.pid}`);
    await this.#configure('sender', 'near', ADDRESSES.receiver, congestion);
    await this.#configure('receiver', 'far', ADDRESSES.sender, congestion);
  }

  /**
   * @param {Host} host
   * @param {string[]} command
   * @param {import('node:child_process').StdioOptions} stdio
   */
  spawn(host, command, stdio) {
    return this.#adopt(spawn('nsenter', [this.#entry(host), ...command], { stdio, env }));
  }

  /**
   * Changes a kernel setting of one namespace.
   * @param {Host} host
   * @param {string} assignment
   */
  sysctl(host, assignment) {
    return this.#execute(host, ['sysctl', '-w', assignment]);
  }

  /** @returns {Promise<{ forward: Counters, back: Counters }>} */
  counters() {
    this.#bridge.stdin.write('\n');
    return this.#nextReport();
  }

  /** Plays the link's recordings from their start. */
  async play() {
    this.#bridge.stdin.write('p');
    await this.#nextReport();
  }

  async close() {
    const running = this.#processes.filter((child) => child.kill('SIGKILL'));
    await Promise.all(running.map((child) => once(child, 'exit')));
  }

  /** @param {Host} host */
  async #createHost(host) {
    const holder = this.#adopt(
      spawn('unshare', ['--net', 'cat'], { stdio: ['pipe', 'pipe', 'inherit'] }),
    );
    // Until `cat` echoes, the process may still be in this machine's own namespace.
    holder.stdin.write('\n');
    const echo = await createInterface(holder.stdout)[Symbol.asyncIterator]().next();
    if (echo.done) throw new Error('Cannot make a network namespace.');
    this.#holders[host] = holder;
  }

  /**
   * @param {Host} host
   * @param {string} device
   * @param {string} peer
   * @param {string} congestion
   */
  async #configure(host, device, peer, congestion) {
    // With no IPv6 address there is no chatter, and a long device queue leaves drops to the link.
    await this.#ip(host, `link set ${device} addrgenmode none`).catch(() => {});
    await this.#ip(
      host,
      `link set ${device} txqueuelen 10000 up`,
      `address add ${ADDRESSES[host]}/32 dev ${device}`,
      `route add ${peer} dev ${device} congctl ${congestion}`,
    );
  }

  async #nextReport() {
    const { value, done } = await this.#reports.next();
    if (done) throw new Error('The link emulator has stopped.');
    return JSON.parse(value);
  }

  /**
   * @param {Host} host
   * @param {string[]} commands
   */
  #ip(host, ...commands) {
    const done = this.#execute(host, ['ip', '-batch', '-']);
    done.child.stdin.on('error', () => {}).end(`${commands.join('\n')}\n`);
    return done;
  }

  /**
   * @param {Host} host
   * @param {string[]} command
   */
  #execute(host, command) {
    return promisify(execFile)('nsenter', [this.#entry(host), ...command]);
  }

  /** @param {Host} host */
  #entry(host) {
    return `--net=/proc/${this.#holders[host].pid}/ns/net`;
  }

  /** @param {ChildProcess} child */
  #adopt(child) {
    // A process that has died is noticed when its answer is missing.
    child.stdin?.on('error', () => {});
    this.#processes.push(child);
    return child;
  }
}
