// The sender's side of one file.

import { createHash, type Hash } from 'node:crypto';
import { constants, fstatSync, type Stats, statSync } from 'node:fs';
import type { PieceSize } from '../../../mocket/stream/piece-size.js';
import { isSystemError } from '../../errors.js';
import { ProtocolError } from '../greeting.js';
import { blocksOf, digestOf, hashOf, withFile } from './blocks.js';
import { Progress } from './progress.js';
import { type FromReceiver, MAX_CHECKS, Refusal, type WithReceiver } from './protocol.js';
import type { Semaphore } from './semaphore.js';
import type { Entry } from './survey.js';

/** Opening must not wait, should a pipe have taken the file's place. */
const READING = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);
const WRONG_DIGEST = '0'.repeat(64);

/** What the uploads on one connection share. */
export interface Uplink {
  readonly isPipelined: boolean;
  readonly pieceSize: PieceSize;
  /** Files are read and sent one at a time. */
  readonly turns: Semaphore;
  /** Aborts when the connection is over. */
  readonly signal: AbortSignal;
}

/** The receiver's refusal, as against a file that this end cannot give. */
export class Declined extends Refusal {}

export class Upload {
  readonly progress: Progress;
  readonly #entry: Entry;
  readonly #talk: WithReceiver;
  readonly #uplink: Uplink;
  /** The file as it was offered. */
  #stats: Stats;
  /** How many bytes the receiver has, or was last asked about, and their hash. */
  #position = 0;
  #hash: Hash = createHash('sha256');
  /** Why the file cannot be given after all. */
  #fault: unknown;

  constructor(entry: Entry, talk: WithReceiver, uplink: Uplink) {
    this.#entry = entry;
    this.#talk = talk;
    this.#uplink = uplink;
    this.#stats = statSync(entry.path);
    this.progress = new Progress({ name: entry.name, size: this.#stats.size });
  }

  /** Resolves with the file's SHA-256 once the receiver has verified and stored it. */
  async run(): Promise<string> {
    const { turns } = this.#uplink;
    await this.#talk.say({ type: 'offer', name: this.#entry.name, size: this.#stats.size });
    let reply = await this.#talk.expect(['check', 'accept', 'stored', 'refused']);
    for (let checks = 0; reply.type === 'check'; checks++) {
      const { length } = reply;
      if (length > this.#stats.size || checks === MAX_CHECKS) throw misfit(reply);
      await turns.run(() => this.#answerCheck(length));
      reply = await this.#talk.expect(['check', 'accept', 'stored', 'refused']);
    }
    if (reply.type === 'accept') {
      if (reply.offset === 0) [this.#position, this.#hash] = [0, createHash('sha256')];
      if (reply.offset !== this.#position) throw misfit(reply);
      const verdict = this.#talk.expect(['stored', 'refused']);
      const early = { hasCome: false };
      const note = (): void => {
        early.hasCome = true;
      };
      verdict.then(note, note);
      await turns.run(() => this.#sendRest(early));
      reply = await verdict;
    }
    if (this.#fault) throw this.#fault;
    if (reply.type === 'refused') throw new Declined(reply.reason);
    if (this.#position !== this.#stats.size) throw misfit(reply);
    return digestOf(this.#hash);
  }

  async #answerCheck(length: number): Promise<void> {
    this.progress.show();
    await this.#read(async (fd) => {
      this.#hash = await hashOf(fd, length, this.#uplink.signal);
      this.#position = length;
      // Of a shorter start, only the bytes matter. Whether the rest is as offered shows later.
      if (length === this.#stats.size) this.#requireUnchanged(fd);
    });
    await this.#conclude();
  }

  /** Stops at an early verdict, as when the receiver's disk is full. */
  async #sendRest(verdict: { readonly hasCome: boolean }): Promise<void> {
    if (verdict.hasCome) return;
    const { isPipelined, pieceSize } = this.#uplink;
    const send = async (block: Uint8Array): Promise<void> => {
      for (const piece of pieceSize.cut(block)) {
        if (verdict.hasCome) return;
        await this.#talk.sendData(piece);
        this.#position += piece.length;
        this.progress.advance(piece.length);
      }
    };
    await this.#read(async (fd) => {
      if (isPipelined && this.#position === 0) await this.#catchUp(fd);
      this.#requireUnchanged(fd);
      this.progress.start(this.#position, this.#stats.size);
      for (const block of blocksOf(fd, this.#position, this.#stats.size)) {
        this.#hash.update(block);
        await send(block);
        if (verdict.hasCome) return;
      }
      this.#requireUnchanged(fd);
    });
    // A receiver that knows no withdrawal refuses a file only after as many bytes as were offered.
    while (!isPipelined && !verdict.hasCome && this.#position < this.#stats.size) {
      await send(Buffer.alloc(Math.min(this.#stats.size - this.#position, pieceSize.current)));
    }
    if (!verdict.hasCome) await this.#conclude();
  }

  /** A file may wait long for its turn, and it is the file as it then is that goes. */
  async #catchUp(fd: number): Promise<void> {
    const offered = this.#stats;
    this.#stats = fstatSync(fd);
    const { size } = this.#stats;
    if (size !== offered.size) await this.#talk.say({ type: 'resize', size });
  }

  #requireUnchanged(fd: number): void {
    const [then, now] = [this.#stats, fstatSync(fd)];
    if (!now.isFile()) throw new Refusal('it is not a regular file');
    if (now.size !== then.size || now.mtimeMs !== then.mtimeMs || now.ino !== then.ino) {
      throw new Refusal('it has changed while it was being sent');
    }
  }

  /** Keeps a failure of the file's for the end, since the receiver must first be told. */
  async #read(work: (fd: number) => Promise<void>): Promise<void> {
    if (this.#fault) return;
    this.#uplink.signal.throwIfAborted();
    await withFile(this.#entry.path, READING, work).catch((error) => {
      if (!(error instanceof Refusal || isSystemError(error))) throw error;
      this.#fault = error;
    });
  }

  #conclude(): Promise<void> {
    if (this.#fault && this.#uplink.isPipelined) return this.#talk.say({ type: 'withdraw' });
    const sha256 = this.#fault ? WRONG_DIGEST : digestOf(this.#hash);
    return this.#talk.say({ type: 'digest', sha256 });
  }
}

function misfit({ type }: FromReceiver): ProtocolError {
  return new ProtocolError(`the receiver's ${type} message does not fit the offer`);
}
