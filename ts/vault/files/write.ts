import { writeFile } from 'node:fs/promises';
import { ConfigError } from '../../config/index.js';
import { messageOf } from '../../mocket/errors.js';
import { checkPath, checkSecret } from '../checks.js';

/** Writes a file that only its owner can read. It never replaces one, which could lose a key. */
export async function writeKeyFile(file: string, text: string): Promise<void> {
  checkPath('file', file);
  const bytes = checkSecret('text', text);
  try {
    await writeFile(file, bytes, { flag: 'wx', mode: 0o600 });
  } catch (cause) {
    const exists = (cause as NodeJS.ErrnoException).code === 'EEXIST';
    const message = exists
      ? 'already exists, and a key file is never replaced'
      : `cannot be written: ${messageOf(cause)}`;
    throw new ConfigError({ file, message }, { cause });
  }
}
