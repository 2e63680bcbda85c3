// What the key file and the trust file have in common. Either may be given the other's contents by
// mistake, so no error quotes them.

import { decodeText, type TextSource } from '../../config/index.js';

export interface Line {
  line: number;
  words: string[];
}

/** The lines that have words. A `#` at the start of a word begins a comment. */
export function linesOf(source: TextSource, file: string | undefined): Line[] {
  return decodeText(source, { file })
    .split('\n')
    .map((text, index) => ({
      line: index + 1,
      words: text.replace(/(^|\s)#.*/s, '').match(/\S+/g) ?? [],
    }))
    .filter(({ words }) => words.length > 0);
}

/** Undefined unless the text is exact: Node alone would skip over what it cannot decode. */
export function decodeBase64(text: string): Buffer | undefined {
  // Not from the shared pool, where a key would lie behind other people's buffers.
  const bytes = Buffer.alloc(Buffer.byteLength(text, 'base64'));
  bytes.write(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}
