// Mockets in, TCP out. Nothing that a client sends has a say in where it goes.

import { connect } from 'node:net';
import { formatAddress } from '../../../mocket/address.js';
import type { Mocket } from '../../../mocket/index.js';
import { causeOf } from '../../errors.js';
import type { Remote } from '../addresses.js';
import { nameOf } from '../addresses.js';
import { optionsFrom } from '../flags.js';
import { answer, withProtocolDefaults } from '../greeting.js';
import { log } from '../screen.js';
import { serve } from '../serve.js';
import { CONTROL_PRIORITY } from './channel.js';
import type { TunnelFlags } from './commands.js';
import { type Frame, MAX_CHANNELS, RESET, TOO_MANY_CHANNELS, TUNNEL, violation } from './frames.js';
import { Tunnel, withTunnelDefaults } from './tunnel.js';

/** Channels are numbered in order, and this many may be overtaken by later ones. */
const MAX_OVERTAKEN = 16 * MAX_CHANNELS;

export async function runServer(flags: TunnelFlags, signal: AbortSignal): Promise<void> {
  const { listen: at, to: target } = flags;
  const serveClient = async (mocket: Mocket): Promise<void> => {
    await answer(mocket, TUNNEL);
    log(`${nameOf(mocket)} has connected`);
    await new ServerTunnel(mocket, target).run();
    log(`${nameOf(mocket)} has left`);
  };
  const service = {
    at,
    options: withProtocolDefaults(withTunnelDefaults(await optionsFrom(flags))),
    grants: `connect to ${formatAddress(target.host, target.port)}`,
    serve: serveClient,
  };
  await serve(service, signal);
}

class ServerTunnel extends Tunnel {
  readonly #target: Remote;
  /** Channels below `#next` of which nothing has arrived yet. */
  readonly #overtaken = new Set<number>();
  #next = 0;

  constructor(mocket: Mocket, target: Remote) {
    super(mocket);
    this.#target = target;
  }

  protected override inspect({ channel }: Frame): void {
    if (this.#overtaken.size + channel - this.#next > MAX_OVERTAKEN) {
      throw violation('a channel far beyond the last');
    }
    while (this.#next <= channel) this.#overtaken.add(this.#next++);
    if (this.#overtaken.delete(channel)) this.#open(channel);
  }

  #open(channel: number): void {
    if (this.channels.size >= MAX_CHANNELS) {
      const payload = Uint8Array.of(TOO_MANY_CHANNELS);
      this.send({ type: RESET, channel, number: 0, payload }, CONTROL_PRIORITY);
      return;
    }
    const { host, port } = this.#target;
    const socket = connect({ host, port, allowHalfOpen: true, noDelay: true });
    const complain = (error: Error): void =>
      log(`warning: cannot connect to ${formatAddress(host, port)}: ${causeOf(error)}`);
    socket.once('error', complain).once('connect', () => socket.off('error', complain));
    this.attach(channel, socket);
  }
}
