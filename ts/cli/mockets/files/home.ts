// What is put among a home folder's settings gets run: `.bash_login`, or `.ssh/authorized_keys`.

import { realpathSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';

const USUAL_HOME = /^(\/root|\/home\/[^/]+|\/Users\/[^/]+|[a-z]:\\Users\\[^\\]+)$/i;
/** Hidden names, and the folders in which macOS and Windows keep what starts at login. */
const SETTINGS = /^(\.|(Library|AppData)$)/i;

let ownHomes: readonly string[] | undefined;

/** `folder` must be a real path. */
export function isHomeSetting(folder: string, name: string): boolean {
  if (!SETTINGS.test(name)) return false;
  ownHomes ??= [homedir, () => userInfo().homedir].flatMap(realPathOf);
  return ownHomes.includes(folder) || USUAL_HOME.test(folder);
}

/** An account may have no home, or one that does not exist. */
function realPathOf(find: () => string): string[] {
  try {
    return [realpathSync.native(find())];
  } catch {
    return [];
  }
}
