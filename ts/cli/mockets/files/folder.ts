// The receiver's folder: which names it takes, who is writing to each, and how a file gets in.

import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { access, constants, link, lstat, mkdir, rename, statfs, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { formatBytes } from '../../../units.js';
import { failWith } from '../../errors.js';
import { Refusal } from './protocol.js';

const PART_PREFIX = '.mockets-';
const LONGEST_NAME = 255;
/** Separators, control characters, broken UTF-16, and the marks that make a name read backwards. */
const FORBIDDEN = /[/\\\p{Cc}\p{Cs}\p{Bidi_Control}]/u;
/** Streams, devices, and the endings that Windows drops. */
const FORBIDDEN_ON_WINDOWS = /[<>:"|?*]|[. ]$|^(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)/i;

/** The right to write one name. */
export interface Claim {
  readonly path: string;
  /** Where the file grows until it is verified. */
  readonly partPath: string;
  /** Aborts when a later sender offers the same name, or the folder is closed. */
  readonly signal: AbortSignal;
}

export class Folder {
  readonly overwrites: boolean;
  readonly #path: string;
  /** The latest claim to each name. */
  readonly #claims = new Map<string, { revoke: AbortController; over: Promise<unknown> }>();

  private constructor(path: string, overwrites: boolean) {
    this.#path = path;
    this.overwrites = overwrites;
  }

  static async open(path: string, overwrites: boolean): Promise<Folder> {
    await mkdir(path, { recursive: true })
      .then(() => access(path, constants.W_OK))
      .catch(failWith(`cannot use the folder ${path}`));
    return new Folder(path, overwrites);
  }

  /** The newest sender wins, since an older one has usually been killed and will never say so. */
  async withClaim(name: string, work: (claim: Claim) => Promise<void>): Promise<void> {
    checkName(name);
    const id = createHash('sha256').update(name).digest('hex').slice(0, 32);
    const partPath = join(this.#path, `${PART_PREFIX}${id}.part`);
    const earlier = this.#claims.get(name);
    earlier?.revoke.abort(new Refusal('another sender has begun a file of that name'));
    const revoke = new AbortController();
    const claim = { path: join(this.#path, name), partPath, signal: revoke.signal };
    const working = Promise.resolve(earlier?.over).then(() => work(claim));
    this.#claims.set(name, { revoke, over: working.catch(() => {}) });
    try {
      await working;
    } finally {
      if (!revoke.signal.aborted) this.#claims.delete(name);
    }
  }

  /** Stops the work on every claim, such as the hashing of a large part. */
  close(): void {
    for (const { revoke } of this.#claims.values()) revoke.abort();
  }

  async requireRoom(bytes: number): Promise<void> {
    const { bavail, blocks, bsize } = await statfs(this.#path);
    // Some network file systems give no figures.
    if (blocks > 0 && bytes > bavail * bsize) {
      throw new Refusal(`there is no room for another ${formatBytes(bytes)}`);
    }
  }

  /** Gives a finished part its name, in one step. A link of that name is replaced, not followed. */
  async commit({ path, partPath }: Claim): Promise<void> {
    if (this.overwrites) return rename(partPath, path);
    try {
      // Unlike a rename, this fails if the name has been taken meanwhile.
      await link(partPath, path);
    } catch {
      if (await statsOf(path)) throw alreadyExists();
      // FAT, for one, has no links.
      return rename(partPath, path);
    }
    await unlink(partPath);
  }
}

/** Of a link itself, and undefined if there is no such name. */
export function statsOf(path: string): Promise<Stats | undefined> {
  return lstat(path).catch((error) =>
    error.code === 'ENOENT' ? undefined : Promise.reject(error),
  );
}

export function alreadyExists(): Refusal {
  return new Refusal('another file has that name, and the receiver has no --overwrite');
}

function checkName(name: string): void {
  const isPlain =
    !['', '.', '..'].includes(name) &&
    !FORBIDDEN.test(name) &&
    !(process.platform === 'win32' && FORBIDDEN_ON_WINDOWS.test(name)) &&
    !name.toLowerCase().startsWith(PART_PREFIX) &&
    Buffer.byteLength(name) <= LONGEST_NAME;
  if (!isPlain) throw new Refusal('that is not a plain file name');
}
