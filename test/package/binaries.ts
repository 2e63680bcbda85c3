// Small Linux libraries that ask the dynamic linker for whatever a test wants.

import { execFileSync } from 'node:child_process';
import { familySync } from 'detect-libc';
import { temporaryFiles } from '../config/files.js';

export const hasGlibc = familySync() === 'glibc';
/** As Alpine names it, for a machine that no system has a musl for. */
export const MUSL = 'libc.musl-none.so.1';

/** With `version`, it needs a symbol of that version from the first of them. */
export function libraryNeeding(sonames: string[], version?: string) {
  const at = temporaryFiles({ versions: `${version ?? ''} { global: given; };` });
  const compile = (input, ...flags) =>
    execFileSync('cc', ['-shared', '-fPIC', '-nostdlib', '-xc', '-', '-xnone', ...flags], {
      cwd: at('.'),
      input,
    });
  for (const name of sonames) {
    compile('int given;', '-o', name, `-Wl,-soname,${name},--version-script=versions`);
  }
  const source = 'extern int given; int take(void) { return given; }';
  compile(source, '-o', 'addon.node', '-Wl,--no-as-needed', ...sonames);
  return at('addon.node');
}
