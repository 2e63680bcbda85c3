import { defineConfig } from 'mockets/dspro';
import { Vault } from 'mockets/vault';
import { DisServiceAdaptor } from '../../../dist/dspro/adaptors/disservice/adaptor.js';
import { decodePacket } from '../../../dist/dspro/adaptors/disservice/packets.js';
import { Simulation } from '../nodes/simulation.js';
import { startRecorded } from '../nodes/start.js';

const DELAY = 5;
export const HEADER = 26;

/** Real nodes on a channel with no sockets and no real time. */
export class Air extends Simulation {
  loss = 0;
  /** Every datagram so far, as `{ from, datagram }`. */
  sent = [];
  /** Whether a datagram gets from one node to another, before chance has its say. */
  reaches = (_from, _to, _datagram) => true;
  #ears = new Map();

  async join(nodeId, { disservice = {}, ...config } = {}, credentials = undefined, more = []) {
    const medium = {
      open: async (receive) => {
        this.#ears.set(nodeId, receive);
        return { host: 'air', port: 1 };
      },
      send: (datagram) => this.transmit(nodeId, datagram),
      close: async () => {
        medium.close = async () => {};
        this.#ears.delete(nodeId);
      },
    };
    const settings = defineConfig({ disservice }).disservice;
    const adaptors = [new DisServiceAdaptor(settings, credentials, medium), ...more];
    const node = await startRecorded(
      { nodeId, mockets: { enabled: false }, ...config },
      { adaptors, clock: this.clock, random: this.random },
    );
    const texts = () => node.heard.disseminated.map(({ data }) => String(data));
    return Object.assign(node, { texts });
  }

  /** Resolves once they have had time to meet. */
  async joinAll(names, config = {}, credentials = undefined) {
    const nodes = await Promise.all([...names].map((name) => this.join(name, config, credentials)));
    await this.run(10_000);
    return nodes;
  }

  transmit(from, datagram) {
    this.sent.push({ from, datagram });
    const hearers = [...this.#ears.keys()].filter(
      (to) => this.reaches(from, to, datagram) && this.random() >= this.loss,
    );
    this.clock.after(DELAY, () => {
      for (const to of hearers) this.#ears.get(to)?.(datagram, from);
    });
  }

  get bytes() {
    return this.sent.reduce((sum, { datagram }) => sum + datagram.length + 28, 0);
  }

  /** Of those sent in clear. */
  packets(kind) {
    const all = this.sent.map(({ from, datagram }) => ({ from, ...packetIn(datagram) }));
    return all.filter((packet) => packet.kind === kind);
  }

  say(node, data, more = {}) {
    return this.settle(node.disseminateMessage({ group: 'g', data, ...more }), 100);
  }
}

export const packetIn = (datagram) => decodePacket(datagram.subarray(HEADER));

export async function sharedKey(fill) {
  const request = { mechanism: 'psk', securityName: 'member', authData: Buffer.alloc(32, fill) };
  return (await new Vault().acquireCredentials(request)).credentials;
}
