// Sends files one after another, and takes up where it left off if the connection is lost.

import { access, constants, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MocketError } from '../../../mocket/index.js';
import { watchSignal } from '../../../mocket/waiting.js';
import { CommandError, failWith } from '../../errors.js';
import type { Remote } from '../addresses.js';
import { Conversation } from '../conversation.js';
import { optionsFrom } from '../flags.js';
import { type Dial, dialler, hangUp } from '../greeting.js';
import { lossOf, watchForRestart } from '../restarts.js';
import { log } from '../screen.js';
import type { SendFlags } from './commands.js';
import { FILES, FROM_RECEIVER, Refusal, type WithReceiver } from './protocol.js';
import { upload } from './upload.js';

const MAX_RECONNECTIONS = 20;
const PAUSE_BEFORE_RECONNECTING = 500;

/** So that a slip in the last name does not show an hour later. */
async function checkFiles(paths: readonly string[]): Promise<void> {
  const names = new Set<string>();
  for (const path of paths) {
    const stats = await access(path, constants.R_OK)
      .then(() => stat(path))
      .catch(failWith(`cannot read ${path}`));
    if (!stats.isFile()) throw new CommandError(`cannot send ${path}: it is not a regular file`);
    if (names.has(basename(path))) throw new CommandError(`two files are named ${basename(path)}`);
    names.add(basename(path));
  }
}

/** A file that the receiver refuses sets the exit status, and the others still go. */
export async function send(
  paths: readonly string[],
  to: Remote,
  flags: SendFlags,
  signal: AbortSignal,
): Promise<void> {
  await checkFiles(paths);
  const dial = dialler(FILES, to, await optionsFrom(flags));
  let talk = await connect(dial, signal);
  for (const path of paths) {
    for (let losses = 0; ; losses++) {
      try {
        await upload(talk, path, flags, signal);
        break;
      } catch (error) {
        if (error instanceof Refusal) {
          log(`error: the receiver refused ${path}: ${error.message}`);
          process.exitCode = 1;
          break;
        }
        const isLoss = error instanceof MocketError && !talk.mocket.isConnected();
        if (!isLoss || signal.aborted || losses === MAX_RECONNECTIONS) throw error;
        log(`Lost the connection: ${lossOf(error)}; reconnecting`);
        await sleep(PAUSE_BEFORE_RECONNECTING, undefined, { signal });
        talk = await connect(dial, signal);
      }
    }
  }
  await hangUp(talk.mocket);
}

async function connect(dial: Dial, signal: AbortSignal): Promise<WithReceiver> {
  const call = await dial(signal);
  watchForRestart(call, dial);
  watchSignal(signal, () => call.mocket.destroy());
  return new Conversation(call.mocket, FROM_RECEIVER);
}
