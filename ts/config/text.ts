import { closeSync, openSync, readSync } from 'node:fs';
import { getSystemErrorMap, types } from 'node:util';
import { ConfigError, quote } from './errors.js';

const MAX_FILE_BYTES = 1024 * 1024;

/** How another script, or the UTF-8 in a damaged file, looks when read as Windows-1252. */
const NOT_WESTERN = /\P{ASCII}{4}|[ÂÃ][^\p{ASCII}À-ÿ]|â€/u;

/** A file's contents, decoded or not. */
export type TextSource = string | Uint8Array;

export interface DecodeOptions {
  /** The name that errors give. */
  readonly file?: string | undefined;
  /** For formats that can name their encoding: finds that name in the first bytes, read as ASCII. */
  readonly declaredEncoding?: (head: string) => string | undefined;
}

/** Reads a settings file, and no more of an oversized one than it takes to refuse it. */
export function readSettingsFile(file: string): Uint8Array {
  const bytes = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
  } catch (cause) {
    const { errno = 0, message } = cause as NodeJS.ErrnoException;
    const why = getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new ConfigError({ file, message: `cannot be read: ${why}` }, { cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  checkSize(length, file);
  return bytes.subarray(0, length);
}

/** Text with `\n` line ends and no byte-order mark, however the file was saved. */
export function decodeText(source: TextSource, options: DecodeOptions = {}): string {
  if (typeof source !== 'string' && !types.isUint8Array(source)) {
    throw new TypeError('source must be a string or a Uint8Array');
  }
  checkSize(Buffer.byteLength(source), options.file);
  const decoded = typeof source === 'string' ? source : decodeBytes(source, options);
  const text = withoutPadding(decoded).replace(/\r\n?/g, '\n');
  if (text.includes('\0')) {
    const message = 'is not a text file in UTF-8, UTF-16 or Windows-1252';
    throw new ConfigError({ file: options.file, message });
  }
  return text;
}

function checkSize(bytes: number, file: string | undefined): void {
  if (bytes > MAX_FILE_BYTES) {
    throw new ConfigError({ file, message: 'is too large: the limit is 1 MiB' });
  }
}

function decodeBytes(bytes: Uint8Array, { file, declaredEncoding }: DecodeOptions): string {
  const declared = declaredEncoding?.(String.fromCharCode(...bytes.subarray(0, 1024)));
  // A declaration that is legible as ASCII is not in UTF-16, whatever it says.
  const named = evidentEncoding(bytes) ?? (/^utf-?16/i.test(declared ?? '') ? undefined : declared);
  try {
    return decode(bytes, named ?? 'utf-8');
  } catch (cause) {
    if (named === undefined) return decodeAsWindows1252(bytes, file);
    const message =
      cause instanceof RangeError
        ? `declares the unknown encoding ${quote(named)}; save it as UTF-8`
        : `is marked as ${quote(named)} but holds other bytes; save it as UTF-8`;
    throw new ConfigError({ file, message }, { cause });
  }
}

/** The one code page that is guessed, and only where the result looks like Western text. */
function decodeAsWindows1252(bytes: Uint8Array, file: string | undefined): string {
  const text = decode(bytes, 'windows-1252');
  const doubt = text.search(NOT_WESTERN);
  if (doubt < 0) return text;
  const line = text.slice(0, doubt).split(/\r\n?|\n/).length;
  const message = 'is in an unknown code page, or mixes encodings; save it as UTF-8';
  throw new ConfigError({ file, line, message });
}

/** From the byte-order mark, or from the zero byte that UTF-16 puts beside an ASCII letter. */
function evidentEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

function decode(bytes: Uint8Array, encoding: string): string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  // Unless it streams, Node 20 decodes Windows-1252 as Latin-1 and loses the euro and the quotes.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Drops the byte-order mark, and the NULs or the Ctrl-Z that some tools leave at the end. */
function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === '\0' || text[end - 1] === '\x1a') end--;
  return text.slice(text.startsWith('\ufeff') ? 1 : 0, end);
}
