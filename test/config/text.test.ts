import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { decodeText, readSettingsFile } from '../../dist/config/index.js';
import { temporaryFiles, utf16be, utf16le } from './files.js';

const TEXT = 'name=Zoë “K” €5\nport=1\n';
const windows1252 = Buffer.from('name=Zo\xeb \x93K\x94 \x805\nport=1\n', 'latin1');

describe('decoding', () => {
  test.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
    ['a string with a byte-order mark', `\ufeff${TEXT}`],
    ['UTF-16LE', utf16le(`\ufeff${TEXT}`)],
    ['UTF-16BE', utf16be(`\ufeff${TEXT}`)],
    ['UTF-16LE without a mark', utf16le(TEXT)],
    ['UTF-16BE without a mark', utf16be(TEXT)],
    ['Windows-1252', windows1252],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
    ['padding at the end', Buffer.from(`${TEXT}\x1a\0\0`)],
    ['a plain Uint8Array', new Uint8Array(Buffer.from(TEXT))],
  ])('%s reads as the clean text', (_, source) => {
    expect(decodeText(source)).toBe(TEXT);
  });

  test('binary data is refused', () => {
    const zip = Buffer.from('PK\x03\x04\0\0\x08\0rest', 'latin1');
    expect(() => decodeText(zip, { file: 'a.zip' })).toThrow('a.zip: is not a text file');
  });

  test.each([
    ['Cyrillic in Windows-1251', Buffer.from('a=1\nb=\xc2\xf0\xe0\xf7', 'latin1')],
    ['UTF-8 with a stray byte', Buffer.concat([Buffer.from('a=1\nb=Zoë'), Buffer.of(0x20, 0xe9)])],
  ])('%s is refused rather than misread', (_, bytes) => {
    expect(() => decodeText(bytes, { file: 'f' })).toThrow('f:2: is in an unknown code page');
  });

  test('bytes may come from another realm, such as a test sandbox', () => {
    expect(decodeText(runInNewContext('Uint8Array.of(104, 105)'))).toBe('hi');
  });

  test('UTF-16 that was cut short is refused', () => {
    expect(() => decodeText(utf16le('\ufeffa=1').subarray(0, -1))).toThrow('marked as "utf-16le"');
  });
});

describe('reading', () => {
  test('1 MiB is read, and one byte more is refused', () => {
    const at = temporaryFiles({ fits: 'x'.repeat(2 ** 20), large: 'x'.repeat(2 ** 20 + 1) });
    expect(readSettingsFile(at('fits'))).toHaveLength(2 ** 20);
    expect(() => readSettingsFile(at('large'))).toThrow('large: is too large: the limit is 1 MiB');
    expect(() => decodeText('é'.repeat(2 ** 19 + 1))).toThrow('the limit is 1 MiB');
  });

  test('a file that cannot be read is named, with the cause', () => {
    const at = temporaryFiles({});
    expect(() => readSettingsFile(at('absent'))).toThrow(/absent: cannot be read: no such file/);
  });
});
