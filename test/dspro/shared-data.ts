import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** A folder of IHMC's reference data, or undefined (with a note) where it is absent. */
export function sharedData(name) {
  const folder = fileURLToPath(new URL(`../../../shared/data/${name}`, import.meta.url));
  if (existsSync(folder)) return folder;
  console.warn(`Skipping the tests that need ../shared/data/${name}, which is absent.`);
  return undefined;
}
