// The receiver's side of one file. All that a resumption needs is the part on disk: the sender's
// digest of as many bytes shows whether it is the start of the same file.

import { createHash, type Hash } from 'node:crypto';
import { appendFileSync, constants, fstatSync, fsync, rmSync, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { Wait } from '../../../mocket/waiting.js';
import { type Data, outOfPlace } from '../conversation.js';
import { ProtocolError } from '../greeting.js';
import { digestOf, hashOf, withFile } from './blocks.js';
import { alreadyExists, type Claim, type Folder, requireRoom, statsOf } from './folder.js';
import type { Progress } from './progress.js';
import { type FromReceiver, type FromSender, Refusal, type WithSender } from './protocol.js';
import type { Semaphore } from './semaphore.js';

const { O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW = 0, O_RDONLY, O_WRONLY } = constants;
const flushToDisk = promisify(fsync);

export interface Download {
  readonly talk: WithSender;
  readonly folder: Folder;
  readonly claim: Claim;
  readonly size: number;
  readonly progress: Progress;
  /** Bounds the files that one sender has open. */
  readonly descriptors: Semaphore;
  /** Resolves once all that the sender offered earlier has its verdict. */
  readonly turn: Promise<unknown>;
}

interface Start {
  readonly offset: number;
  /** Of the bytes before the offset. */
  readonly hash: Hash;
}

/** Resolves with the file's SHA-256 once it is in place. The verdict is the caller's to give. */
export async function download(job: Download): Promise<string> {
  const { folder, claim, size } = job;
  const existing = statsOf(claim.path);
  const same = existing?.isFile() && existing.size === size && (await match(job, claim.path, size));
  if (same) return digestOf(same);
  if (existing?.isDirectory()) throw new Refusal('a folder has that name');
  if (existing && !folder.policy.overwrites) throw alreadyExists();

  const start = await findStart(job);
  requireRoom(claim, size - start.offset);
  ask(job, { type: 'accept', offset: start.offset });
  const written = await fill(job, start);
  // Files appear in the order of their offers, so that a last one can say that the rest are there.
  await new Wait().follow(job.turn).onAbort(claim.signal).promise;
  // Another receiver in the same folder may have appended to the part, or replaced it.
  const named = statsOf(claim.partPath);
  if (named?.ino !== written.ino || named.size !== written.size) throw damaged(claim);
  folder.commit(claim);
  return digestOf(start.hash);
}

/** Keeps the part that an earlier try left if it is the start of this file, and else removes it. */
async function findStart(job: Download): Promise<Start> {
  const { partPath } = job.claim;
  const part = statsOf(partPath);
  // One with a second link was being given its name, and is now somebody's file.
  if (part?.isFile() && part.nlink === 1 && part.size > 0 && part.size <= job.size) {
    const hash = await match(job, partPath, part.size);
    if (hash) return { offset: part.size, hash };
  }
  if (part) rmSync(partPath, { force: true });
  return { offset: 0, hash: createHash('sha256') };
}

/** The hash of a file's first bytes, if the sender's are the same. */
async function match(job: Download, path: string, length: number): Promise<Hash | undefined> {
  ask(job, { type: 'check', length });
  const hash = await job.descriptors.run(() => {
    job.progress.show();
    return withFile(path, O_RDONLY | O_NOFOLLOW, (fd) => hashOf(fd, length, job.claim.signal));
  });
  const { sha256 } = await hear(job, ['digest']);
  return sha256 === digestOf(hash) ? hash : undefined;
}

/** Appends the data, and resolves once the part is the sender's file and is on disk. */
async function fill(job: Download, { offset, hash }: Start): Promise<Stats> {
  const { claim, progress } = job;
  // The part is opened only when its data begins, which can be long after the offer.
  const first = await hear(job, offset === 0 ? ['data', 'digest', 'resize'] : ['data', 'digest']);
  const size = first.type === 'resize' ? first.size : job.size;
  // Again, since the files before it have used some.
  requireRoom(claim, size - offset);
  const flags = O_WRONLY | O_APPEND | O_NOFOLLOW | (offset === 0 ? O_CREAT | O_EXCL : 0);
  const append = async (fd: number): Promise<Stats> => {
    progress.start(offset, size);
    let message = first.type === 'resize' ? await hear(job, ['data', 'digest']) : first;
    let remaining = size - offset;
    for (; message.type === 'data'; message = await hear(job, ['data', 'digest'])) {
      remaining -= message.bytes.length;
      if (remaining < 0) throw new ProtocolError('the sender sent more than it offered');
      appendFileSync(fd, message.bytes);
      hash.update(message.bytes);
      progress.advance(message.bytes.length);
    }
    if (remaining > 0) throw outOfPlace(message, ['data']);
    const stats = fstatSync(fd);
    if (message.sha256 !== digestOf(hash) || stats.size !== size) throw damaged(claim);
    await flushToDisk(fd);
    return stats;
  };
  return job.descriptors.run(() => withFile(claim.partPath, flags, append));
}

/** Does not wait, or a dead link would hold the claim. The wait for the answer finds a failure. */
function ask({ talk }: Download, message: FromReceiver): void {
  talk.say(message).catch(() => {});
}

/** A part that is withdrawn stays, since a file that has only grown can resume from it. */
async function hear<Type extends (FromSender | Data)['type']>(
  { talk, claim }: Download,
  types: readonly Type[],
): Promise<Extract<FromSender | Data, { type: Type }>> {
  const message = await talk.expect<Type | 'withdraw'>([...types, 'withdraw'], claim.signal);
  if (message.type === 'withdraw') throw new Refusal('the sender has withdrawn it');
  return message as Extract<FromSender | Data, { type: Type }>;
}

function damaged({ partPath }: Claim): Refusal {
  rmSync(partPath, { force: true });
  return new Refusal('what arrived does not match its SHA-256');
}
