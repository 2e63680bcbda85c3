import { copyFileSync } from 'node:fs';
import { onDisk } from '../dspro/nodes/simulation.js';
import { samplePath } from './samples.js';

/** Settings for a node on a copy of a recorded store. */
export function onCopyOf(name) {
  const config = onDisk();
  copyFileSync(samplePath(name), config.storage.file);
  return config;
}
