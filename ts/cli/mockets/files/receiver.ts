import { type Mocket, MocketError } from '../../../mocket/index.js';
import { causeOf, isSystemError } from '../../errors.js';
import type { Local } from '../addresses.js';
import { nameOf } from '../addresses.js';
import { Conversation } from '../conversation.js';
import { optionsFrom, type ReportFlags } from '../flags.js';
import { answer, withProtocolDefaults } from '../greeting.js';
import { log } from '../screen.js';
import { serve } from '../serve.js';
import type { ReceiveFlags } from './commands.js';
import { download } from './download.js';
import { Folder } from './folder.js';
import { Progress } from './progress.js';
import { FILES, FROM_SENDER, type Offer, Refusal, type WithSender } from './protocol.js';

interface Tally {
  stored: number;
  refused: number;
}

export async function receive(
  at: Local,
  flags: ReceiveFlags,
  interruption: AbortSignal,
): Promise<void> {
  const options = withProtocolDefaults(await optionsFrom(flags));
  const folder = await Folder.open(flags.dir, flags.overwrite === true);
  const finished = new AbortController();
  const signal = AbortSignal.any([interruption, finished.signal]);
  const serveSender = async (mocket: Mocket): Promise<void> => {
    const { stored, refused } = await receiveFiles(mocket, folder, flags);
    if (!flags.once || stored + refused === 0) return;
    if (refused > 0) process.exitCode = 1;
    finished.abort();
  };
  const grants = `put files in ${flags.dir === '.' ? 'this folder' : flags.dir}`;
  await serve({ at, options, grants, serve: serveSender }, signal);
  folder.close();
}

/** Takes one sender's offers until it closes. */
async function receiveFiles(mocket: Mocket, folder: Folder, flags: ReportFlags): Promise<Tally> {
  await answer(mocket, FILES);
  const talk: WithSender = new Conversation(mocket, FROM_SENDER);
  const tally = { stored: 0, refused: 0 };
  for (let isStored = true; ; ) {
    const offer = await nextOffer(talk, !isStored);
    if (offer === undefined) return tally;
    isStored = await receiveFile(talk, offer, folder, flags);
    tally[isStored ? 'stored' : 'refused']++;
  }
}

/** After a refusal, more of that file may still be on its way. */
async function nextOffer(talk: WithSender, afterRefusal: boolean): Promise<Offer | undefined> {
  try {
    for (;;) {
      const message = await talk.expect(afterRefusal ? ['offer', 'data', 'digest'] : ['offer']);
      if (message.type === 'offer') return message;
    }
  } catch (error) {
    if (error instanceof MocketError && error.code === 'ERR_MOCKET_CLOSED') return undefined;
    throw error;
  }
}

async function receiveFile(
  talk: WithSender,
  offer: Offer,
  folder: Folder,
  flags: ReportFlags,
): Promise<boolean> {
  const progress = new Progress(offer);
  try {
    await folder.withClaim(offer.name, async (claim) => {
      const sha256 = await download({ talk, folder, claim, size: offer.size, progress });
      progress.conclude(flags, 'Received', sha256);
    });
  } catch (error) {
    if (!(error instanceof Refusal || isSystemError(error))) throw error;
    log(`Refused ${offer.name} from ${nameOf(talk.mocket)}: ${causeOf(error)}`);
    await talk.say({ type: 'refused', reason: causeOf(error) });
    return false;
  } finally {
    progress.remove();
  }
  await talk.say({ type: 'stored' });
  return true;
}
