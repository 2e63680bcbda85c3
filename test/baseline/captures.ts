import { existsSync, readdirSync, readFileSync } from 'node:fs';

const folder = new URL('../../../shared/data/classic-captures/', import.meta.url);

export const capturesAbsent = !existsSync(folder);
export const ABSENT = 'the IHMC captures are not in ../shared/data';

export function loadCaptures() {
  const read = (file) => readFileSync(new URL(file, folder), 'utf8');
  return readdirSync(folder)
    .filter((file) => file.endsWith('.jsonl'))
    .map((file) => ({
      name: file.replace('.jsonl', ''),
      expected: JSON.parse(read(file.replace('.jsonl', '.expect.json'))),
      datagrams: read(file)
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line))
        .map((line) => ({ ...line, bytes: Buffer.from(line.hex, 'hex') })),
    }));
}
