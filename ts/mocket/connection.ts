// An established connection's link to the engine, from its handshake's end to its release.

import { isIP } from 'node:net';
import type { Counts } from './addon.js';
import { resolveHostOrAbort } from './address.js';
import { BatchReader } from './batch-reader.js';
import { failure, type MocketError, notOnClassic } from './errors.js';
import type { Settings } from './options.js';
import { SendHalf } from './send-half.js';
import type { ConnectionInfo, Socket } from './socket.js';
import type { Fault, SocketEvent } from './socket-events.js';
import { flushStaged } from './staging.js';
import type { Figures, StatisticsSource } from './statistics.js';
import { Wait } from './waiting.js';

export interface Ending {
  /** What calls fail with from now on. */
  reason: MocketError;
  isClean: boolean;
}

export interface ConnectionOwner {
  onReadable(): void;
  onUnreachable(silence: number): void;
  onReachable(silence: number): void;
  onMigrated(): void;
  /** The peer will send no more. */
  onPeerEnded(): void;
  onEnded(ending: Ending): void;
}

const ALL_TAGS = [1, 0xffff] as const;

export class Connection implements StatisticsSource {
  info: ConnectionInfo;
  readonly reader: BatchReader;
  readonly #socket: Socket;
  readonly #handle: number;
  readonly #owner: ConnectionOwner;
  /** The statistics as they were when the connection ended. */
  #final: { figures: Required<Figures> | null; counts: Counts[] } | undefined;
  #endedWith: MocketError | undefined;
  #released = false;
  /** Calls of `rebind` that the peer has yet to answer. */
  #rebinds: Set<Wait<void>> | undefined;
  #sendHalf: SendHalf | undefined;

  constructor(socket: Socket, handle: number, owner: ConnectionOwner) {
    const info = socket.info(handle);
    if (info === undefined) throw failure('internal', 'the socket failed as the connection opened');
    this.info = info;
    this.reader = new BatchReader(socket.native, handle);
    this.#socket = socket;
    this.#handle = handle;
    this.#owner = owner;
    socket.attach(handle, (event) => this.onEvent(event));
  }

  /** Made on first use, like all that an idle connection can do without. */
  get sendHalf(): SendHalf {
    this.#sendHalf ??= new SendHalf(this.#socket.native, this.#handle, this.info);
    return this.#sendHalf;
  }

  setCrossSequencing(enabled: boolean): void {
    if (enabled && this.info.wire === 'classic') throw notOnClassic('cross sequencing');
    flushStaged();
    this.#socket.native.setCrossSequencing(this.#handle, enabled);
  }

  reconfigure(settings: Settings): void {
    flushStaged();
    this.#socket.native.reconfigure(this.#handle, settings);
  }

  /** For a client, which has its socket to itself. */
  async rebind(
    port: number,
    host: string | undefined,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    if (this.info.wire === 'classic') throw notOnClassic('rebind');
    signal?.throwIfAborted();
    const { address, family } = this.info.remote;
    const ip = host === undefined ? undefined : await resolveHostOrAbort(host, signal, family);
    if (this.#endedWith) throw this.#endedWith;
    if (ip && `IPv${isIP(ip)}` !== family) {
      throw failure('bind', `cannot reach the ${family} address ${address} from ${ip}`);
    }
    this.#socket.rebind(this.#handle, port, ip);
    this.#refreshAddresses();
    const wait = new Wait<void>();
    this.#rebinds ??= new Set();
    const rebinds = this.#rebinds.add(wait);
    await wait.onAbort(signal, () => rebinds.delete(wait)).promise;
  }

  sendRoom(): number {
    flushStaged();
    return this.#socket.native.sendRoom(this.#handle);
  }

  figures(): Required<Figures> | null {
    flushStaged();
    if (this.#final) return this.#final.figures && { ...this.#final.figures };
    return this.#socket.native.figures(this.#handle);
  }

  counts(first: number, last: number): Counts[] {
    flushStaged();
    const inRange = ({ tag }: Counts): boolean =>
      tag === undefined || (tag >= first && tag <= last);
    return (
      this.#final?.counts.filter(inRange) ?? this.#socket.native.counts(this.#handle, first, last)
    );
  }

  /** Begins a graceful close, or shortens the linger time of one. */
  end(linger: number, refusal: MocketError): void {
    if (this.#final) return;
    this.sendHalf.refuse(refusal);
    this.#socket.native.end(this.#handle, linger);
  }

  destroy(): void {
    if (this.#final) return;
    flushStaged();
    const undelivered = this.#socket.native.destroy(this.#handle);
    this.#finish({ reason: 'destroyed', message: 'the connection was destroyed' }, undelivered);
  }

  /** Has the engine forget a connection that has ended. Its unread messages are kept or dropped. */
  release(unread: 'keep' | 'drop'): void {
    if (unread === 'drop') this.reader.clear();
    if (this.#released) return;
    this.#released = true;
    if (unread === 'keep') this.reader.fetchAll();
    this.#socket.release(this.#handle);
  }

  onEvent({ kind, value, fault }: SocketEvent): void {
    switch (kind) {
      case 'readable':
        this.#owner.onReadable();
        break;
      case 'unreachable':
        this.#owner.onUnreachable(Math.round(value));
        break;
      case 'reachable':
        this.#owner.onReachable(Math.round(value));
        break;
      case 'migrated':
        this.#refreshAddresses();
        for (const wait of this.#rebinds ?? []) wait.resolve();
        this.#rebinds = undefined;
        this.#owner.onMigrated();
        break;
      case 'peerEnded':
        this.#owner.onPeerEnded();
        break;
      case 'closed':
      case 'failed':
        this.#finish(fault, value);
        break;
      case 'connected':
      case 'accepted':
      case 'turnedAway':
      case 'token':
        break;
      default:
        this.sendHalf.onTicketResult(value, kind);
        break;
    }
  }

  #refreshAddresses(): void {
    this.info = this.#socket.info(this.#handle) ?? this.info;
  }

  #finish(fault: Fault | undefined, leftInEngine: number): void {
    this.#final = { figures: this.figures(), counts: this.counts(...ALL_TAGS) };
    const undelivered = leftInEngine + this.sendHalf.stranded;
    const { reason, message } = fault ?? { reason: 'closed', message: 'the connection is closed' };
    const suffix = undelivered > 0 ? `; undelivered messages: ${undelivered}` : '';
    const error = failure(reason, message + suffix, { undelivered });
    this.#endedWith = error;
    for (const wait of this.#rebinds ?? []) wait.reject(error);
    this.#rebinds = undefined;
    this.sendHalf.end(error);
    this.#owner.onEnded({ reason: error, isClean: !fault && undelivered === 0 });
  }
}
