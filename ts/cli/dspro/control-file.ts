// How the commands find a running node: a file that only its user can read.

import { rmSync, writeFileSync } from 'node:fs';
import * as z from 'zod';
import { decodeText, readSettingsFile } from '../../config/index.js';
import { CommandError, causeOf } from '../errors.js';

export interface ControlFlags {
  readonly config?: string;
  readonly controlFile?: string;
}

export interface Control {
  readonly url: string;
  readonly token: string;
}

/** Only loopback, so that no file can send the token or a publication anywhere else. */
const schema = z.object({
  format: z.literal(1),
  url: z
    .string()
    .regex(/^http:\/\/127\.0\.0\.1:\d{1,5}$/)
    .refine((url) => URL.canParse(url)),
  token: z.string().regex(/^[\w-]+$/),
});

export function controlFileOf({ config, controlFile }: ControlFlags): string {
  if (controlFile !== undefined) return controlFile;
  if (config !== undefined) return `${config}.control`;
  throw new CommandError('name the node, with --config or --control-file');
}

/** Returns the way to remove it. */
export function writeControlFile(file: string, { url, token }: Control): () => void {
  const text = `${JSON.stringify({ format: 1, url, token })}\n`;
  try {
    // Made anew, because a file that exists would keep its mode. Nothing else is overwritten.
    if (parse(contentsOf(file))) rmSync(file);
    writeFileSync(file, text, { flag: 'wx', mode: 0o600 });
  } catch (error) {
    throw new CommandError(`cannot write ${file}: ${causeOf(error)}; name another --control-file`);
  }
  return () => {
    if (contentsOf(file) === text) rmSync(file);
  };
}

export function readControlFile(file: string): Control {
  const text = contentsOf(file);
  if (text === undefined) {
    throw new CommandError(`cannot read ${file}; is the node running, and as this user?`);
  }
  const control = parse(text);
  if (!control) throw new CommandError(`${file} is not the control file of a node`);
  return control;
}

function contentsOf(file: string): string | undefined {
  try {
    return decodeText(readSettingsFile(file));
  } catch {
    return undefined;
  }
}

function parse(text = ''): Control | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
