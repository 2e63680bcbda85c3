// The proof of both ends' identities, between a handshake's end and the application's first sight
// of the connection.
//
// Each step is a byte, then any token. The byte says whether its sender has now proved and
// authorised its peer. An end is done once it has both said and heard that.

import {
  beginExchange,
  type CredentialsList,
  type Exchange,
  type PeerIdentity,
} from './credentials.js';
import { failure, MocketError, messageOf } from './errors.js';
import type { Settings } from './options.js';
import type { Socket } from './socket.js';
import type { SocketEvent } from './socket-events.js';
import { type Signal, Wait } from './waiting.js';

const CONTINUES = 0;
const ACCEPTS = 1;
const NO_TOKEN = new Uint8Array(0);

export interface Proof {
  identity: PeerIdentity;
  /** What has happened on the connection meanwhile. It grows until another listener is attached. */
  events: SocketEvent[];
}

export interface AuthenticationOptions {
  socket: Socket;
  handle: number;
  role: 'client' | 'server';
  credentials: CredentialsList;
  settings: Settings;
  timeout: number;
  signal: Signal;
}

/** After a failure the peer has been told, and the connection remains to be released. */
export async function authenticate(options: AuthenticationOptions): Promise<Proof> {
  const { socket, handle, timeout, signal } = options;
  const authentication = new Authentication(options);
  const wait = new Wait<Proof>();
  const expire = (): void => {
    const message = `authentication did not finish within ${Math.round(timeout)} ms`;
    wait.reject(failure('authenticationTimeout', message));
  };
  try {
    return await wait.onTimeout(timeout, expire).onAbort(signal).follow(authentication.run())
      .promise;
  } catch (error) {
    if (signal.aborted || isTimeout(error)) socket.native.destroy(handle);
    else socket.native.rejectPeer(handle);
    throw error;
  } finally {
    authentication.stop();
  }
}

function isTimeout(error: unknown): boolean {
  return error instanceof MocketError && error.code === 'ERR_MOCKET_AUTHENTICATION_TIMEOUT';
}

class Authentication {
  readonly #options: AuthenticationOptions;
  readonly #events: SocketEvent[] = [];
  #exchange: Exchange | undefined;
  #wake: (() => void) | undefined;

  constructor(options: AuthenticationOptions) {
    this.#options = options;
    options.socket.attach(options.handle, (event) => {
      this.#events.push(event);
      this.#wake?.();
    });
  }

  async run(): Promise<Proof> {
    const { socket, handle, role, credentials, settings } = this.#options;
    const channelBindings = socket.native.channelBinding(handle);
    if (!channelBindings) throw failure('internal', 'the socket failed as the connection opened');
    const targetName = role === 'client' ? settings.targetName : undefined;
    const terms = { role, channelBindings, uniqueBindings: true, targetName };
    const exchange = beginExchange(credentials, terms);
    this.#exchange = exchange;

    let identity = role === 'client' ? await this.#answer(exchange, undefined) : undefined;
    for (let isAccepted = false; !identity || !isAccepted; ) {
      const step = await this.#nextStep();
      isAccepted ||= step[0] === ACCEPTS;
      identity ??= await this.#answer(exchange, step.subarray(1));
    }
    return { identity, events: this.#events };
  }

  stop(): void {
    this.#exchange?.dispose();
  }

  /** Returns the peer's identity once it is proved and authorised. */
  async #answer(
    exchange: Exchange,
    token: Uint8Array | undefined,
  ): Promise<PeerIdentity | undefined> {
    const reply = await exchange.step(token);
    const identity = exchange.peerIdentity;
    if (identity) await this.#authorize(identity);
    if (identity || reply) {
      const step = Buffer.concat([
        Uint8Array.of(identity ? ACCEPTS : CONTINUES),
        reply ?? NO_TOKEN,
      ]);
      this.#options.socket.native.sendToken(this.#options.handle, step, identity !== undefined);
    }
    return identity;
  }

  async #authorize(identity: PeerIdentity): Promise<void> {
    const { authorize } = this.#options.settings;
    const peer = `${JSON.stringify(identity.name)} (${identity.mechanism})`;
    let verdict: unknown;
    try {
      verdict = authorize ? await authorize(identity) : true;
    } catch (cause) {
      throw failure('unauthorized', `authorize threw for ${peer}: ${messageOf(cause)}`, { cause });
    }
    if (verdict !== true)
      throw failure('unauthorized', `authorize did not return true for ${peer}`);
  }

  /** Tokens come before the end of the connection, so one that arrived is never missed. */
  async #nextStep(): Promise<Buffer> {
    for (;;) {
      const index = this.#events.findIndex(({ token }) => token);
      const token = this.#events[index]?.token;
      if (token) {
        this.#events.splice(index, 1);
        return token;
      }
      const end = this.#events.find(({ kind, fault }) => fault || kind === 'peerEnded');
      if (end) {
        const message = end.fault?.message ?? 'the peer closed before it had proved who it is';
        throw failure(end.fault?.reason ?? 'authentication', message);
      }
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }
}
