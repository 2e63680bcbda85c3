import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { formatAddress, resolveHostOrAbort } from '../../mocket/address.js';
import { failure } from '../../mocket/errors.js';
import type { Abortable, Address } from '../../mocket/index.js';
import { checkTimeout, signalOf, Wait } from '../../mocket/waiting.js';
import type { Listener, Plugin } from '../plugin.js';
import { reset } from '../reset.js';

const CONNECT_TIMEOUT = 30_000;
const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true };

export const tcp: Plugin = {
  id: 'tcp',
  /** CORBA's `TAG_INTERNET_IOP`. */
  tag: 0,

  async connect(host, port, { timeout, signal, ...others }) {
    refuse(others);
    const limit = checkTimeout({ timeout, signal }).timeout || CONNECT_TIMEOUT;
    const ip = await resolveHostOrAbort(host, signal);
    const socket = connect({ host: ip, port, ...SOCKET_OPTIONS });
    const wait = new Wait<unknown>().follow(once(socket, 'connect')).onAbort(signal);
    const complaint = `cannot connect to ${formatAddress(host, port)}: no answer`;
    try {
      await wait.onTimeout(limit, () => wait.reject(failure('noAnswer', complaint))).promise;
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  },

  async listen(host, port, { signal, ...others }) {
    refuse(others);
    const ip = await resolveHostOrAbort(host, signalOf({ signal }));
    const server = createServer({ ...SOCKET_OPTIONS, pauseOnConnect: true });
    await once(server.listen(port, ip), 'listening');
    return new TcpListener(server);
  },
};

/** To ignore `credentials`, say, would send in clear what the caller believes is protected. */
function refuse(options: object): void {
  const [key] = Object.entries(options).find(([, value]) => value !== undefined) ?? [];
  if (key) throw new TypeError(`the option ${key} does not apply to tcp://`);
}

class TcpListener implements Listener {
  readonly address: Address;
  readonly #server: Server;
  /** Both in order of arrival. One of them is always empty. */
  readonly #backlog = new Set<Socket>();
  readonly #accepting = new Set<Wait<Socket>>();

  constructor(server: Server) {
    this.#server = server;
    this.address = server.address() as Address;
    server.on('error', (error) => this.#rejectAccepting(error));
    server.on('connection', (socket) => {
      // Its transport will find the error in `errored`.
      this.#backlog.add(socket.on('error', () => {}));
      this.#pair();
    });
  }

  async accept(options: Abortable): Promise<Socket> {
    const signal = signalOf(options);
    signal?.throwIfAborted();
    if (!this.#server.listening) throw closed();
    const wait = new Wait<Socket>();
    this.#accepting.add(wait.onAbort(signal, () => this.#accepting.delete(wait)));
    this.#pair();
    return wait.promise;
  }

  async close(): Promise<void> {
    this.#server.close();
    for (const socket of this.#backlog) reset(socket);
    this.#backlog.clear();
    this.#rejectAccepting(closed());
  }

  #pair(): void {
    const [socket] = this.#backlog;
    const [wait] = this.#accepting;
    if (socket === undefined || wait === undefined) return;
    this.#backlog.delete(socket);
    this.#accepting.delete(wait);
    wait.resolve(socket);
  }

  #rejectAccepting(error: Error): void {
    for (const wait of this.#accepting) wait.reject(error);
    this.#accepting.clear();
  }
}

function closed(): Error {
  return failure('closed', 'the server is closed');
}
