import { EventEmitter } from 'node:events';
import { quote } from '../../config/index.js';
import { messageOf } from '../../mocket/errors.js';
import type { Adaptor, Link } from '../adaptors/adaptor.js';
import { fitsPattern } from '../pattern.js';
import { decodeFrame, encodeFrame } from '../protocol/frame.js';
import { type Body, type Handlers, MAX_NODES, type NodeMessage } from '../protocol/messages.js';
import type { Clock } from '../runtime/clock.js';
import { CONTROL, type Connection, Neighbour } from './neighbour.js';

const GREETING_TIMEOUT = 30_000;
/** Lets our own greeting through, so that a node that is refused can tell its user why. */
const REFUSAL_DELAY = 1000;
const MAX_GREETING_BYTES = 4096;
const DEFAULT_PREFERENCE = 2;

type Hello = Body<'hello'>;

interface NeighbourEvents {
  up: [neighbour: Neighbour];
  down: [neighbour: Neighbour, reason: string];
}

/** How a link ended: who was there, if it said, and whether it served as a neighbour. */
export interface Ending {
  readonly nodeId: string | undefined;
  readonly wasAdmitted: boolean;
  readonly reason: string;
}

/** Turns links into neighbours, one for each node, and hands their messages to handlers. */
export class Neighbours extends EventEmitter<NeighbourEvents> {
  readonly #hello: Hello;
  /** The only names that are let in, if there are any. */
  readonly #allowed: readonly string[];
  readonly #clock: Clock;
  readonly #warn: (message: string) => void;
  readonly #byId = new Map<string, Neighbour>();
  readonly #connections = new Set<Connection>();
  #handlers: Handlers<Neighbour> | undefined;
  #isClosed = false;

  constructor(
    hello: Hello,
    allowed: readonly string[],
    clock: Clock,
    warn: (message: string) => void,
  ) {
    super();
    this.#hello = hello;
    this.#allowed = allowed;
    this.#clock = clock;
    this.#warn = warn;
  }

  [Symbol.iterator](): IterableIterator<Neighbour> {
    return this.#byId.values();
  }

  get(id: string): Neighbour | undefined {
    return this.#byId.get(id);
  }

  /** Those to pass something on to: not its sender, nor anyone whom the sender reaches itself. */
  beyond(sender: Neighbour | undefined): Neighbour[] {
    return [...this].filter(({ id }) => id !== sender?.id && !sender?.adjacent.has(id));
  }

  onClockStep(step: number): void {
    for (const neighbour of this) neighbour.heardAt += step;
  }

  serve(handlers: Handlers<Neighbour>): void {
    this.#handlers = handlers;
  }

  /** Resolves once the link has ended. */
  attach(
    link: Link,
    { name: adaptor, preference = DEFAULT_PREFERENCE }: Adaptor,
    isDialled: boolean,
  ): Promise<Ending> {
    return new Promise((resolve) => {
      let state: 'greeting' | 'refused' | 'ended' | Neighbour = 'greeting';
      let nodeId: string | undefined;
      let cancelTimer = this.#clock.after(GREETING_TIMEOUT, () => end('it never greeted'));

      const end = (reason: string): void => {
        const last = state;
        if (last === 'ended') return;
        state = 'ended';
        cancelTimer();
        this.#connections.delete(connection);
        link.close();
        if (last instanceof Neighbour) this.#remove(last, reason);
        resolve({ nodeId, wasAdmitted: last instanceof Neighbour, reason });
      };
      const connection: Connection = { link, adaptor, preference, isDialled, end };

      const greet = (frame: Buffer): void => {
        const hello = helloIn(frame);
        nodeId = hello.nodeId;
        cancelTimer();
        const objection = this.#objectionTo(hello, link);
        if (objection) {
          this.#warn(`refused ${quote(nodeId)} over ${adaptor}: ${objection}`);
          state = 'refused';
          cancelTimer = this.#clock.after(REFUSAL_DELAY, () => end(objection));
        } else if (this.#isRedundant(hello, connection)) {
          end('there is another link');
        } else {
          state = new Neighbour(hello, connection, this.#clock.now());
          this.#add(state);
        }
      };

      const receive = (frame: Buffer): void => {
        try {
          if (state instanceof Neighbour)
            this.#dispatch(decodeFrame(frame, state.hasDelivery), state);
          else if (state === 'greeting') greet(frame);
        } catch (error) {
          const who = nodeId === undefined ? `a ${adaptor} link` : quote(nodeId);
          this.#warn(`dropped ${who}, which sent a bad message: ${messageOf(error)}`);
          end('it sent a bad message');
        }
      };

      if (this.#isClosed || this.#connections.size >= 2 * MAX_NODES) return end('no room');
      this.#connections.add(connection);
      link.send(
        encodeFrame('hello', { ...this.#hello, time: Math.round(this.#clock.now()) }),
        CONTROL,
      );
      link.listen({ frame: receive, closed: (error) => end(error?.message ?? 'it closed') });
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const connection of this.#connections) connection.end('this node is closing');
  }

  #objectionTo({ nodeId, sessionKey }: Hello, { provenName }: Link): string | undefined {
    const own = this.#hello;
    if (!fitsPattern(sessionKey, own.sessionKey) && !fitsPattern(own.sessionKey, sessionKey)) {
      return 'it has another session key';
    }
    if (provenName !== undefined && provenName !== nodeId) {
      return `its credentials are those of ${quote(provenName)}`;
    }
    if (this.#allowed.length > 0 && !this.#allowed.some((name) => name === provenName)) {
      return 'its name is not among those allowed';
    }
    if (nodeId === own.nodeId) return "it has this node's id";
    if (this.#byId.size >= MAX_NODES && !this.#byId.has(nodeId)) return 'there are too many nodes';
    return undefined;
  }

  /** Of two links to one run of a node, both ends keep the same one. Otherwise the new one wins. */
  #isRedundant({ nodeId, epoch, startTime }: Hello, connection: Connection): boolean {
    const existing = this.#byId.get(nodeId);
    if (existing?.startTime !== startTime || existing.epoch !== epoch) return false;
    const isLower = this.#hello.nodeId < nodeId;
    const merit = ({ preference, isDialled }: Connection): number =>
      2 * preference + Number(isDialled === isLower);
    return merit(connection) < merit(existing.connection);
  }

  #add(neighbour: Neighbour): void {
    this.#byId.get(neighbour.id)?.connection.end('a new link has replaced this one');
    this.#byId.set(neighbour.id, neighbour);
    this.emit('up', neighbour);
  }

  #remove(neighbour: Neighbour, reason: string): void {
    neighbour.isConnected = false;
    this.#byId.delete(neighbour.id);
    if (!this.#isClosed) this.emit('down', neighbour, reason);
  }

  #dispatch(message: NodeMessage | undefined, from: Neighbour): void {
    if (message?.kind === 'hello') throw new TypeError('a second greeting');
    from.heardAt = this.#clock.now();
    if (message) this.#handlers?.[message.kind](message.body as never, from);
  }
}

function helloIn(frame: Buffer): Hello {
  const message = frame.length <= MAX_GREETING_BYTES ? decodeFrame(frame) : undefined;
  if (message?.kind !== 'hello') throw new TypeError('it did not begin with a greeting');
  return message.body;
}
