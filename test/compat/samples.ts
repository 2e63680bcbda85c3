import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const FOLDER = new URL('../../compat/samples/', import.meta.url);

export const samplePath = (name) => fileURLToPath(new URL(name, FOLDER));

/** The names of the sample files that match. */
export const sampleNames = (pattern) => readdirSync(FOLDER).filter((name) => pattern.test(name));

/** A sample file, in which `{ "hex": … }` stands for bytes. */
export function readSample(name) {
  return JSON.parse(readFileSync(samplePath(name), 'utf8'), (_, value) =>
    value?.hex === undefined ? value : Buffer.from(value.hex, 'hex'),
  );
}

/** As a sample would hold it, so that a `Uint8Array` equals a `Buffer`. */
export function asRecorded(value) {
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (Array.isArray(value)) return value.map(asRecorded);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, asRecorded(each)]));
}

/** Those that this release must write exactly. The rest are `readOnly`: it need only read them. */
export const written = (samples) => samples.filter(({ readOnly }) => !readOnly);

/** The types, from 0 to 255, that a decoder does not pass over as those of a later release. */
export function knownTypes(decodeType) {
  return [...Array(256).keys()].filter((type) => {
    try {
      return decodeType(type) !== undefined;
    } catch {
      return true;
    }
  });
}
