// A shared key's file: the one line `psk <base64>`.

import { randomBytes } from 'node:crypto';
import { ConfigError, readSettingsFile } from '../../config/index.js';
import { decodeBase64, linesOf } from './lines.js';

export const MIN_PSK_BYTES = 32;

/** The text of a key file with a new key. */
export function generatePskKey(): string {
  return `psk ${randomBytes(MIN_PSK_BYTES).toString('base64')}\n`;
}

export function readPskFile(file: string): Buffer {
  const [first, second] = linesOf(readSettingsFile(file), file);
  const fault = (line: number | undefined, message: string): ConfigError =>
    new ConfigError({ file, line, message });
  if (first === undefined) throw fault(undefined, 'holds no key; "mockets keygen" makes one');

  const [type, encoded, ...more] = first.words;
  if (type?.startsWith('-----BEGIN')) {
    throw fault(first.line, 'is in PEM, so it is no shared key; an ed25519 key needs a trust file');
  }
  if (type !== 'psk' || encoded === undefined || more.length > 0) {
    throw fault(first.line, 'expected "psk" and a key in base64, as "mockets keygen" writes');
  }
  const key = decodeBase64(encoded);
  if (key === undefined) throw fault(first.line, 'the key is not in base64, or is cut short');
  if (key.length < MIN_PSK_BYTES) {
    throw fault(first.line, `the key has ${key.length} bytes, but needs at least ${MIN_PSK_BYTES}`);
  }
  if (second !== undefined) throw fault(second.line, 'expected only comments after the key');
  return key;
}
