// Sends files in order, and takes up where it left off if the connection is lost.

import { setTimeout as sleep } from 'node:timers/promises';
import { MocketError } from '../../../mocket/index.js';
import { PieceSize } from '../../../mocket/stream/piece-size.js';
import { watchSignal } from '../../../mocket/waiting.js';
import { causeOf, isSystemError } from '../../errors.js';
import type { Remote } from '../addresses.js';
import { Conversation, DATA_HEADER, jsonCodec } from '../conversation.js';
import { optionsFrom, type ReportFlags } from '../flags.js';
import { type Call, dialler, hangUp, ProtocolError } from '../greeting.js';
import { lossOf, watchForRestart } from '../restarts.js';
import { log } from '../screen.js';
import type { SendFlags } from './commands.js';
import { LANE_HEADER_LENGTH, LANE_NUMBERS, Multiplexer } from './multiplexer.js';
import { explain, visible } from './names.js';
import {
  FILES,
  FOLDERS,
  FROM_RECEIVER,
  MAX_PIPELINED,
  PIPELINE,
  Refusal,
  type WithReceiver,
} from './protocol.js';
import { Semaphore } from './semaphore.js';
import { shorten } from './short-forms.js';
import { type Entry, survey } from './survey.js';
import { Declined, type Uplink, Upload } from './upload.js';

/** In a row, with no file finished between them. */
const MAX_RECONNECTIONS = 20;
const PAUSE_BEFORE_RECONNECTING = 500;

const PLAIN = jsonCodec(FROM_RECEIVER);
const SHORT = { ...PLAIN, write: shorten };

/** Tells the user how an entry went. It is kept until those before it have been told of. */
type Report = () => void;

/** Whatever cannot be sent sets the exit status, and the rest still goes. */
export async function send(
  paths: readonly string[],
  to: Remote,
  flags: SendFlags,
  signal: AbortSignal,
): Promise<void> {
  // A short transfer on a long link is mostly round trips.
  const dial = dialler(FILES, to, { useTwoWayHandshake: true, ...(await optionsFrom(flags)) });
  let entries = await survey(paths, skip, signal);
  for (let losses = 0; entries.length > 0; losses++) {
    const call = await dial(signal);
    watchForRestart(call, dial);
    watchSignal(signal, () => call.mocket.destroy());
    if (!call.additions.includes(FOLDERS)) entries = withoutFolders(entries);
    const dispatch = new Dispatch(call, flags);
    try {
      await dispatch.run(entries);
      return await hangUp(call.mocket);
    } catch (error) {
      if (dispatch.finished > 0) losses = 0;
      const isLoss = error instanceof MocketError && !call.mocket.isConnected();
      if (!isLoss || signal.aborted || losses === MAX_RECONNECTIONS) throw error;
      log(`Lost the connection: ${lossOf(error)}; reconnecting`);
      entries = entries.slice(dispatch.finished);
      await sleep(PAUSE_BEFORE_RECONNECTING, undefined, { signal });
    }
  }
}

/** Sends what it can on one connection. */
class Dispatch {
  /** How many of the entries have been reported on. */
  finished = 0;
  readonly #lanes: Multiplexer;
  readonly #flags: ReportFlags;
  readonly #over = new AbortController();
  readonly #uplink: Uplink;

  constructor({ mocket, additions }: Call, flags: ReportFlags) {
    this.#lanes = new Multiplexer(mocket);
    this.#flags = flags;
    this.#uplink = {
      isPipelined: additions.includes(PIPELINE),
      pieceSize: new PieceSize(mocket, LANE_HEADER_LENGTH + DATA_HEADER.length),
      turns: new Semaphore(1),
      signal: this.#over.signal,
    };
  }

  async run(entries: readonly Entry[]): Promise<void> {
    const onStray = (): never => {
      throw new ProtocolError('the receiver speaks of a file that it was not offered');
    };
    this.#lanes.run(onStray).catch((error) => this.#over.abort(error));
    const window = this.#uplink.isPipelined ? MAX_PIPELINED : 1;
    const reports: Promise<Report>[] = [];
    for (let begun = 0; this.finished < entries.length; this.finished++) {
      for (; begun < entries.length && reports.length < window; begun++) {
        const report = this.#send(entries[begun] as Entry, begun);
        // A failure is thrown below, when its turn comes.
        report.catch(() => {});
        reports.push(report);
      }
      (await reports.shift())?.();
    }
  }

  async #send(entry: Entry, index: number): Promise<Report> {
    const number = this.#uplink.isPipelined ? index % LANE_NUMBERS : undefined;
    const codec = number === undefined ? PLAIN : SHORT;
    const talk: WithReceiver = new Conversation(this.#lanes.open(number), codec);
    try {
      return await (entry.isFolder ? offerFolder(entry, talk) : this.#upload(entry, talk));
    } catch (error) {
      if (error instanceof Declined) return () => decline(entry, error.message);
      if (!(error instanceof Refusal || isSystemError(error))) throw error;
      return () => skip(entry.path, causeOf(error));
    } finally {
      this.#lanes.close(number);
    }
  }

  async #upload(entry: Entry, talk: WithReceiver): Promise<Report> {
    const upload = new Upload(entry, talk, this.#uplink);
    try {
      const sha256 = await upload.run();
      return () => upload.progress.conclude(this.#flags, 'Sent', sha256);
    } finally {
      upload.progress.remove();
    }
  }
}

async function offerFolder({ name }: Entry, talk: WithReceiver): Promise<Report> {
  await talk.say({ type: 'folder', name });
  const verdict = await talk.expect(['stored', 'refused']);
  if (verdict.type === 'refused') throw new Declined(verdict.reason);
  return () => {};
}

function withoutFolders(entries: readonly Entry[]): Entry[] {
  for (const root of new Set(entries.map((entry) => entry.root))) {
    if (root !== undefined) skip(root, 'the receiver is of a release that takes no folders');
  }
  return entries.filter((entry) => entry.root === undefined);
}

function skip(path: string, why: string): void {
  fail(`cannot send ${visible(path)}: ${why}`);
}

function decline({ path, name }: Entry, reason: string): void {
  fail(`the receiver refused ${visible(path)}: ${visible(explain(reason, name))}`);
}

function fail(message: string): void {
  log(`error: ${message}`);
  process.exitCode = 1;
}
