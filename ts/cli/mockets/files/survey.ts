// Turns the paths of a command line into the list of what to send.

import { isUtf8 } from 'node:buffer';
import { accessSync, constants, type Dirent, type Stats, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { causeOf, isSystemError } from '../../errors.js';
import { MAX_PATH_LENGTH, Refusal } from './protocol.js';

const NOT_UTF8 = 'its name is not UTF-8, so rename it';

/** A file, or a folder that has nothing in it. */
export interface Entry {
  readonly path: string;
  /** What the receiver is to call it, with slashes between folders. */
  readonly name: string;
  readonly isFolder: boolean;
  /** The folder on the command line that it is, or is in. */
  readonly root: string | undefined;
}

export type OnSkip = (path: string, why: string) => void;

/** It is all done first, so that a slip in the last name does not show an hour later. */
export async function survey(
  paths: readonly string[],
  onSkip: OnSkip,
  signal: AbortSignal,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  const names = new Set<string>();

  const skip = (path: string, error: unknown): void => {
    if (!(error instanceof Refusal || isSystemError(error))) throw error;
    // Node has already replaced the bytes of an argument that it could not decode.
    const isMangled = isSystemError(error) && error.code === 'ENOENT' && path.includes('\ufffd');
    onSkip(path, isMangled ? NOT_UTF8 : causeOf(error));
  };

  const visit = async (entry: Entry, kind: Stats | Dirent<Buffer>): Promise<void> => {
    const { path, name } = entry;
    if (name.length > MAX_PATH_LENGTH) throw new Refusal('its path is too long');
    if (kind.isSymbolicLink()) throw new Refusal('it is a link, and those are not followed');
    if (!kind.isFile() && !kind.isDirectory()) throw new Refusal('it is not a regular file');
    accessSync(path, constants.R_OK);
    const children = kind.isFile() ? [] : await childrenOf(path);
    signal.throwIfAborted();
    if (children.length === 0) entries.push(entry);
    for (const child of children) {
      const own = decodeName(child.name);
      const place = {
        path: join(path, own),
        name: `${name}/${own}`,
        isFolder: child.isDirectory(),
      };
      if (!isUtf8(child.name)) onSkip(place.path, NOT_UTF8);
      else await visit({ ...entry, ...place }, child).catch((error) => skip(place.path, error));
    }
  };

  for (const path of paths) {
    try {
      const [stats, name] = [statSync(path), basename(resolve(path))];
      if (name === '') throw new Refusal('it has no name');
      if (names.has(name)) throw new Refusal(`two files are named ${name}`);
      names.add(name);
      const isFolder = stats.isDirectory();
      await visit({ path, name, isFolder, root: isFolder ? path : undefined }, stats);
    } catch (error) {
      skip(path, error);
    }
  }
  return entries;
}

async function childrenOf(path: string): Promise<Dirent<Buffer>[]> {
  const children = await readdir(path, { encoding: 'buffer', withFileTypes: true });
  return children.sort((one, other) => one.name.compare(other.name));
}

/** A name that is not UTF-8 has its other bytes spelt out. */
function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const spell = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16)}`;
  return bytes.toString('latin1').replace(/[\x80-\xff]/g, spell);
}
