// The sender's side of one file.

import { createHash, type Hash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { basename } from 'node:path';
import { PieceSize } from '../../../mocket/stream/piece-size.js';
import { CommandError } from '../../errors.js';
import { DATA_HEADER } from '../conversation.js';
import type { ReportFlags } from '../flags.js';
import { ProtocolError } from '../greeting.js';
import { blocksOf, digestOf, hashOf } from './blocks.js';
import { Progress } from './progress.js';
import { MAX_CHECKS, Refusal, type WithReceiver } from './protocol.js';

/** Resolves once the receiver has verified and stored the file. */
export async function upload(
  talk: WithReceiver,
  path: string,
  flags: ReportFlags,
  signal: AbortSignal,
): Promise<void> {
  const file = await open(path);
  let progress: Progress | undefined;
  try {
    const before = await file.stat();
    const offer = { type: 'offer', name: basename(path), size: before.size } as const;
    progress = new Progress(offer);
    await talk.say(offer);
    const { offset, hash } = await negotiate(talk, file, offer.size, signal);
    if (offset !== undefined) {
      progress.startAt(offset);
      const verdict = talk.expect(['stored', 'refused']);
      await sendRest(talk, blocksOf(file, offset, offer.size), hash, progress, verdict);
      const after = await file.stat();
      if (after.size !== before.size || after.mtimeMs !== before.mtimeMs) {
        throw new CommandError(`${path} has changed while it was being sent`);
      }
      await talk.say({ type: 'digest', sha256: digestOf(hash) });
      const answer = await verdict;
      if (answer.type === 'refused') throw new Refusal(answer.reason);
    }
    progress.conclude(flags, 'Sent', digestOf(hash));
  } finally {
    progress?.remove();
    await file.close();
  }
}

/** Finds where to start, with the hash up to there. No offset means that the receiver has it all. */
async function negotiate(
  talk: WithReceiver,
  file: FileHandle,
  size: number,
  signal: AbortSignal,
): Promise<{ offset?: number; hash: Hash }> {
  let [checked, hash] = [0, createHash('sha256')];
  for (let checks = 0; ; checks++) {
    const reply = await talk.expect(['check', 'accept', 'stored', 'refused']);
    if (reply.type === 'refused') throw new Refusal(reply.reason);
    if (reply.type === 'stored' && checked === size) return { hash };
    if (reply.type === 'accept' && reply.offset === checked) return { offset: checked, hash };
    if (reply.type === 'accept' && reply.offset === 0)
      return { offset: 0, hash: createHash('sha256') };
    if (reply.type !== 'check' || reply.length > size || checks === MAX_CHECKS) {
      throw new ProtocolError(`the receiver's ${reply.type} message does not fit the offer`);
    }
    [checked, hash] = [reply.length, await hashOf(file, reply.length, signal)];
    await talk.say({ type: 'digest', sha256: digestOf(hash) });
  }
}

/** Stops at an early verdict, as when the receiver's disk is full. */
async function sendRest(
  talk: WithReceiver,
  blocks: AsyncIterable<Buffer>,
  hash: Hash,
  progress: Progress,
  verdict: Promise<{ type: string }>,
): Promise<void> {
  let isWanted = true;
  const stop = (): void => {
    isWanted = false;
  };
  verdict.then(stop, stop);
  const pieceSize = new PieceSize(talk.mocket, DATA_HEADER.length);
  for await (const block of blocks) {
    hash.update(block);
    for (const piece of pieceSize.cut(block)) {
      if (!isWanted) {
        if ((await verdict).type === 'refused') return;
        throw new ProtocolError('the receiver claims to have stored what it was not sent');
      }
      await talk.sendData(piece);
      progress.advance(piece.length);
    }
  }
}
