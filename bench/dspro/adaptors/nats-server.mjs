import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** A real nats-server with JetStream, on loopback, that keeps its port and store when restarted. */
export class NatsServer {
  #folder = mkdtempSync(join(tmpdir(), 'dspro-nats-'));
  #port = -1;
  #child;

  /** Throws unless it is installed. */
  static check() {
    execFileSync('nats-server', ['-v'], { env });
  }

  get url() {
    return `nats://127.0.0.1:${this.#port}`;
  }

  /** @param {string[]} flags */
  start(...flags) {
    const own = ['-a', '127.0.0.1', '-p', `${this.#port}`, '-js', '-sd', this.#folder];
    this.#child = spawn('nats-server', [...own, ...flags], {
      env,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let log = '';
    return new Promise((resolve, reject) => {
      this.#child.on('error', reject).on('exit', () => reject(new Error(log)));
      this.#child.stderr.on('data', (text) => {
        log += text;
        if (!log.includes('Server is ready')) return;
        this.#port = Number(/client connections on [\d.]+:(\d+)/.exec(log)[1]);
        resolve(this);
      });
    });
  }

  async kill() {
    if (this.#child?.kill('SIGKILL')) await once(this.#child, 'exit');
  }

  /** Kills it and removes its store. */
  async destroy() {
    await this.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
