import { type Mocket, MocketError } from '../../../mocket/index.js';
import { causeOf, isSystemError } from '../../errors.js';
import { type Local, nameOf } from '../addresses.js';
import { type Codec, Conversation, decode, outOfPlace } from '../conversation.js';
import { optionsFrom, type ReportFlags } from '../flags.js';
import { answer, ProtocolError, withProtocolDefaults } from '../greeting.js';
import { log } from '../screen.js';
import { serve } from '../serve.js';
import type { ReceiveFlags } from './commands.js';
import { type Download, download } from './download.js';
import { Folder } from './folder.js';
import { type LaneNumber, Multiplexer } from './multiplexer.js';
import { explain, visible } from './names.js';
import { Progress } from './progress.js';
import {
  FILES,
  FROM_SENDER,
  type FromReceiver,
  type FromSender,
  MAX_PIPELINED,
  type Offer,
  Refusal,
  type WithSender,
} from './protocol.js';
import { Semaphore } from './semaphore.js';
import { expand } from './short-forms.js';

/** For each sender. Several at once let the disk flush small files together. */
const MAX_OPEN_FILES = 16;

const CODEC: Codec<FromSender, FromReceiver> = {
  read: (bytes) => FROM_SENDER.parse(expand(bytes)),
  write: JSON.stringify,
};

type Item = Extract<FromSender, { type: 'offer' | 'folder' }>;

export async function receive(
  at: Local,
  flags: ReceiveFlags,
  interruption: AbortSignal,
): Promise<void> {
  const options = withProtocolDefaults(await optionsFrom(flags));
  const policy = { overwrites: flags.overwrite === true, knowsSenders: 'credentials' in options };
  const folder = await Folder.open(flags.dir, policy);
  const finished = new AbortController();
  const signal = AbortSignal.any([interruption, finished.signal]);
  const serveSender = async (mocket: Mocket): Promise<void> => {
    await answer(mocket, FILES);
    const { stored, refused } = await new Reception(mocket, folder, flags).run();
    if (!flags.once || stored + refused === 0) return;
    if (refused > 0) process.exitCode = 1;
    finished.abort();
  };
  const grants = `put files in ${flags.dir === '.' ? 'this folder' : flags.dir}`;
  await serve({ at, options, grants, serve: serveSender }, signal);
  folder.close();
}

/** Takes one sender's offers until it closes. */
class Reception {
  readonly #lanes: Multiplexer;
  readonly #folder: Folder;
  readonly #flags: ReportFlags;
  readonly #descriptors = new Semaphore(MAX_OPEN_FILES);
  readonly #tally = { stored: 0, refused: 0 };
  /** Resolves once every offer so far has its verdict. */
  #verdicts: Promise<void> = Promise.resolve();
  /** How many offers have come since the first that has none. */
  #pipelined = 0;
  #failure: unknown;

  constructor(mocket: Mocket, folder: Folder, flags: ReportFlags) {
    this.#lanes = new Multiplexer(mocket);
    this.#folder = folder;
    this.#flags = flags;
  }

  async run(): Promise<Record<'stored' | 'refused', number>> {
    await this.#lanes
      .run((number, bytes) => this.#onStray(number, bytes))
      .catch((error) => {
        const isClosed = error instanceof MocketError && error.code === 'ERR_MOCKET_CLOSED';
        if (!isClosed) throw this.#failure ?? error;
      });
    await this.#verdicts;
    return this.#tally;
  }

  #onStray(number: LaneNumber, bytes: Buffer): void {
    const message = decode(bytes, CODEC);
    if (message.type !== 'offer' && message.type !== 'folder') {
      // After a refusal, more of that file may still be on its way.
      if (this.#tally.refused > 0) return;
      throw outOfPlace(message, ['offer']);
    }
    // The sender can hear a verdict a moment before it is counted here.
    if (++this.#pipelined > 2 * MAX_PIPELINED) throw new ProtocolError('too many offers at once');
    const turn = this.#verdicts;
    this.#verdicts = Promise.all([turn, this.#judge(message, number, turn)]).then(() => {
      this.#pipelined--;
    });
    this.#verdicts.catch((error) => {
      this.#failure ??= error;
      this.#lanes.mocket.destroy();
    });
  }

  async #judge(item: Item, number: LaneNumber, turn: Download['turn']): Promise<void> {
    const talk: WithSender = new Conversation(this.#lanes.open(number), CODEC);
    const components = number === undefined ? [item.name] : item.name.split('/');
    let verdict: Extract<FromReceiver, { type: 'stored' | 'refused' }> = { type: 'stored' };
    try {
      if (item.type === 'folder') this.#folder.makeFolder(components);
      else await this.#store(item, components, { talk, turn });
    } catch (error) {
      if (!(error instanceof Refusal || isSystemError(error))) throw error;
      verdict = { type: 'refused', reason: causeOf(error) };
      const sender = nameOf(this.#lanes.mocket);
      log(`Refused ${visible(item.name)} from ${sender}: ${explain(verdict.reason, item.name)}`);
    } finally {
      this.#lanes.close(number);
    }
    this.#tally[verdict.type]++;
    await talk.say(verdict);
  }

  async #store(
    offer: Offer,
    components: readonly string[],
    { talk, turn }: Pick<Download, 'talk' | 'turn'>,
  ): Promise<void> {
    const [folder, descriptors, progress] = [this.#folder, this.#descriptors, new Progress(offer)];
    try {
      const sha256 = await folder.withClaim(components, (claim) =>
        download({ talk, folder, claim, size: offer.size, progress, descriptors, turn }),
      );
      progress.conclude(this.#flags, 'Received', sha256);
    } finally {
      progress.remove();
    }
  }
}
