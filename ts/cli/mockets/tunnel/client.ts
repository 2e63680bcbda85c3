// TCP in, Mockets out, over one connection that is made again whenever it is lost.

import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { MocketError, type MocketErrorCode } from '../../../mocket/index.js';
import { watchSignal } from '../../../mocket/waiting.js';
import { causeOf } from '../../errors.js';
import { nameOf } from '../addresses.js';
import { optionsFrom } from '../flags.js';
import { type Call, type Dial, dialler } from '../greeting.js';
import { lossOf, watchForRestart } from '../restarts.js';
import { log } from '../screen.js';
import { CONTROL_PRIORITY } from './channel.js';
import type { TunnelFlags } from './commands.js';
import { Entrance } from './entrance.js';
import {
  type Frame,
  NOTHING,
  OPEN,
  RESET,
  TARGET_UNREACHABLE,
  TOO_MANY_CHANNELS,
  TUNNEL,
  violation,
} from './frames.js';
import { Tunnel, withTunnelDefaults } from './tunnel.js';

const PAUSE_BETWEEN_TRIES = 1000;
const REFUSALS: Record<number, string> = {
  [TARGET_UNREACHABLE]: 'the server cannot connect to its target',
  [TOO_MANY_CHANNELS]: 'the server has too many connections from this client',
};
/** At the start, any other failure shows a wrong command line, which no retry would mend. */
const PASSING: readonly MocketErrorCode[] = [
  'ERR_MOCKET_CONNECT_TIMEOUT',
  'ERR_MOCKET_LOOKUP',
  'ERR_MOCKET_REFUSED',
  'ERR_MOCKET_PEER_ABORTED',
];

export async function runClient(flags: TunnelFlags, signal: AbortSignal): Promise<void> {
  const options = await optionsFrom(flags);
  const dial = dialler(TUNNEL, flags.to, withTunnelDefaults(options));
  const entrance = await Entrance.open(flags.listen, options.connectTimeout, signal);
  for (let isFirst = true; ; isFirst = false) {
    const call = await dialUntilAnswered(dial, isFirst, signal);
    const name = nameOf(call.mocket);
    log(`Connected to ${name}`);
    watchForRestart(call, dial);
    const why = await carry(call, entrance, signal).then(() => 'the server has closed it', lossOf);
    signal.throwIfAborted();
    log(`Lost the connection to ${name}: ${why}`);
    await sleep(PAUSE_BETWEEN_TRIES, undefined, { signal });
  }
}

async function dialUntilAnswered(dial: Dial, isFirst: boolean, signal: AbortSignal): Promise<Call> {
  for (let lastCause = ''; ; ) {
    try {
      return await dial(signal);
    } catch (error) {
      const mayPass = error instanceof MocketError && PASSING.includes(error.code);
      if (signal.aborted || (isFirst && !mayPass)) throw error;
      if (causeOf(error) !== lastCause) log(`warning: ${causeOf(error)}; still trying`);
      lastCause = causeOf(error);
    }
    await sleep(PAUSE_BETWEEN_TRIES, undefined, { signal });
  }
}

async function carry({ mocket }: Call, entrance: Entrance, signal: AbortSignal): Promise<void> {
  const tunnel = new ClientTunnel(mocket);
  const admit = (): void => entrance.admit((socket) => tunnel.open(socket));
  // A silent server may have restarted, and would take new connections down with the old.
  mocket.on('unreachable', () => entrance.hold()).on('reachable', admit);
  admit();
  const unwatch = watchSignal(signal, () => mocket.destroy());
  try {
    await tunnel.run();
  } finally {
    unwatch();
    entrance.hold();
  }
}

class ClientTunnel extends Tunnel {
  #next = 0;

  open(socket: Socket): void {
    const channel = this.#next++;
    this.send({ type: OPEN, channel, number: 0, payload: NOTHING }, CONTROL_PRIORITY);
    this.attach(channel, socket);
  }

  protected override inspect({ type, channel, payload }: Frame): void {
    if (type === OPEN || channel >= this.#next) throw violation('a channel of its own');
    const refusal = type === RESET && REFUSALS[payload[0] as number];
    if (refusal && this.channels.has(channel)) log(`warning: ${refusal}`);
  }
}
