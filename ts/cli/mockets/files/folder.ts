// The receiver's folder: where a name leads, who is writing to each, and how a file gets in.

import { createHash } from 'node:crypto';
import {
  linkSync,
  lstatSync,
  mkdirSync,
  renameSync,
  type Stats,
  statfsSync,
  unlinkSync,
} from 'node:fs';
import { access, constants, mkdir, realpath } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { formatBytes } from '../../../units.js';
import { failWith } from '../../errors.js';
import { isHomeSetting } from './home.js';
import { isPlain, NOT_PLAIN, PART_PREFIX } from './names.js';
import { Refusal } from './protocol.js';

export interface Policy {
  readonly overwrites: boolean;
  /** Whether senders have proved who they are. */
  readonly knowsSenders: boolean;
}

/** The right to write one name. */
export interface Claim {
  readonly path: string;
  /** Where the file grows until it is verified. */
  readonly partPath: string;
  /** Aborts when a later sender offers the same name, or the folder is closed. */
  readonly signal: AbortSignal;
}

export class Folder {
  readonly policy: Policy;
  readonly #path: string;
  /** The latest claim to each path. */
  readonly #claims = new Map<string, { revoke: AbortController; over: Promise<unknown> }>();

  private constructor(path: string, policy: Policy) {
    this.#path = path;
    this.policy = policy;
  }

  static async open(path: string, policy: Policy): Promise<Folder> {
    const real = await mkdir(path, { recursive: true })
      .then(() => access(path, constants.W_OK))
      .then(() => realpath(path))
      .catch(failWith(`cannot use the folder ${path}`));
    return new Folder(real, policy);
  }

  /** Makes a folder and those that lead to it. */
  makeFolder(components: readonly string[]): void {
    this.#check(components);
    this.#descend(components);
  }

  /** The newest sender wins, since an older one has usually been killed and will never say so. */
  async withClaim<T>(
    components: readonly string[],
    work: (claim: Claim) => Promise<T>,
  ): Promise<T> {
    this.#check(components);
    const name = components.at(-1) as string;
    const parent = this.#descend(components.slice(0, -1));
    const id = createHash('sha256').update(name).digest('hex').slice(0, 32);
    const [path, partPath] = [join(parent, name), join(parent, `${PART_PREFIX}${id}.part`)];
    const earlier = this.#claims.get(path);
    earlier?.revoke.abort(new Refusal('another sender has begun a file of that name'));
    const revoke = new AbortController();
    const claim = { path, partPath, signal: revoke.signal };
    const working = Promise.resolve(earlier?.over).then(() => work(claim));
    this.#claims.set(path, { revoke, over: working.catch(() => {}) });
    try {
      return await working;
    } finally {
      if (!revoke.signal.aborted) this.#claims.delete(path);
    }
  }

  /** Stops the work on every claim, such as the hashing of a large part. */
  close(): void {
    for (const { revoke } of this.#claims.values()) revoke.abort();
  }

  /** Gives a finished part its name, in one step. A link of that name is replaced, not followed. */
  commit({ path, partPath }: Claim): void {
    if (!this.policy.overwrites && tryLink(partPath, path)) unlinkSync(partPath);
    else renameSync(partPath, path);
  }

  #check(components: readonly string[]): void {
    if (!components.every(isPlain)) throw new Refusal(NOT_PLAIN);
    if (this.policy.knowsSenders) return;
    let folder = this.#path;
    for (const name of components) {
      if (isHomeSetting(folder, name)) {
        throw new Refusal("a home folder's hidden files and settings need credentials");
      }
      folder = join(folder, name);
    }
  }

  /** The path of a folder within this one, which is made if need be. No link is followed. */
  #descend(components: readonly string[]): string {
    let path = this.#path;
    for (const name of components) {
      path = join(path, name);
      const stats = statsOf(path);
      if (!stats) mkdirSync(path);
      else if (!stats.isDirectory()) throw new Refusal(`${name} is there, and is not a folder`);
    }
    return path;
  }
}

export function requireRoom({ path }: Claim, bytes: number): void {
  const { bavail, blocks, bsize } = statfsSync(dirname(path));
  // Some network file systems give no figures.
  if (blocks > 0 && bytes > bavail * bsize) {
    throw new Refusal(`there is no room for another ${formatBytes(bytes)}`);
  }
}

/** Of a link itself, and undefined if there is no such name. */
export function statsOf(path: string): Stats | undefined {
  return lstatSync(path, { throwIfNoEntry: false });
}

export function alreadyExists(): Refusal {
  return new Refusal('another file has that name, and the receiver has no --overwrite');
}

/** Unlike a rename, this throws if the name has been taken meanwhile. FAT, for one, has no links. */
function tryLink(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch {
    if (statsOf(to)) throw alreadyExists();
    return false;
  }
}
