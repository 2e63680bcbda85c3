// The receiver's side of one file. All that a resumption needs is the part on disk: the sender's
// digest of as many bytes shows whether it is the start of the same file.

import { createHash, type Hash } from 'node:crypto';
import { constants, type FileHandle, open, rm } from 'node:fs/promises';
import { ProtocolError } from '../greeting.js';
import { digestOf, hashOf } from './blocks.js';
import { alreadyExists, type Claim, type Folder, statsOf } from './folder.js';
import type { Progress } from './progress.js';
import { Refusal, type WithSender } from './protocol.js';

const { O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW = 0, O_RDONLY, O_WRONLY } = constants;

export interface Download {
  readonly talk: WithSender;
  readonly folder: Folder;
  readonly claim: Claim;
  readonly size: number;
  readonly progress: Progress;
}

/** Resolves with the file's SHA-256 once it is in place. The verdict is the caller's to give. */
export async function download(job: Download): Promise<string> {
  const { talk, folder, claim, size, progress } = job;
  const existing = await statsOf(claim.path);
  const same = existing?.isFile() && existing.size === size && (await match(job, claim.path, size));
  if (same) return digestOf(same);
  if (existing?.isDirectory()) throw new Refusal('a folder has that name');
  if (existing && !folder.overwrites) throw alreadyExists();

  const { offset, hash } = await findStart(job);
  await folder.requireRoom(size - offset);
  const creation = offset === 0 ? O_CREAT | O_EXCL : 0;
  const part = await open(claim.partPath, O_WRONLY | O_APPEND | O_NOFOLLOW | creation);
  let isIntact: boolean;
  try {
    progress.startAt(offset);
    await talk.say({ type: 'accept', offset }, { signal: claim.signal });
    isIntact = await fill(job, part, size - offset, hash);
  } finally {
    await part.close();
  }
  if (!isIntact) {
    await rm(claim.partPath, { force: true });
    throw new Refusal('what arrived does not match its SHA-256');
  }
  await folder.commit(claim);
  return digestOf(hash);
}

/** Keeps the part that an earlier try left if it is the start of this file, and else removes it. */
async function findStart(job: Download): Promise<{ offset: number; hash: Hash }> {
  const { partPath } = job.claim;
  const part = await statsOf(partPath);
  // One with a second link was being given its name, and is now somebody's file.
  if (part?.isFile() && part.nlink === 1 && part.size > 0 && part.size <= job.size) {
    const hash = await match(job, partPath, part.size);
    if (hash) return { offset: part.size, hash };
  }
  await rm(partPath, { force: true });
  return { offset: 0, hash: createHash('sha256') };
}

/** The hash of a file's first bytes, if the sender's are the same. */
async function match(job: Download, path: string, length: number): Promise<Hash | undefined> {
  const { talk } = job;
  const { signal } = job.claim;
  const file = await open(path, O_RDONLY | O_NOFOLLOW);
  try {
    await talk.say({ type: 'check', length }, { signal });
    const hash = await hashOf(file, length, signal);
    const { sha256 } = await talk.expect(['digest'], signal);
    return sha256 === digestOf(hash) ? hash : undefined;
  } finally {
    await file.close();
  }
}

/** Appends the data, and resolves with whether the part is now the sender's file. */
async function fill(job: Download, part: FileHandle, length: number, hash: Hash): Promise<boolean> {
  const { talk, progress } = job;
  const { signal } = job.claim;
  for (let remaining = length; remaining > 0; ) {
    const { bytes } = await talk.expect(['data'], signal);
    remaining -= bytes.length;
    if (remaining < 0) throw new ProtocolError('the sender sent more than it offered');
    const writing = part.appendFile(bytes);
    hash.update(bytes);
    await writing;
    progress.advance(bytes.length);
  }
  const { sha256 } = await talk.expect(['digest'], signal);
  await part.sync();
  // Another receiver in the same folder may have appended to the part, or replaced it.
  const [ours, named] = [await part.stat(), await statsOf(job.claim.partPath)];
  return sha256 === digestOf(hash) && ours.size === job.size && ours.ino === named?.ino;
}
