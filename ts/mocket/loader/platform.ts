// Platforms, by the names that napi-rs gives them, such as `linux-x64-gnu` and `darwin-arm64`.

import { readFileSync } from 'node:fs';
import { familySync, MUSL } from 'detect-libc';

export type Libc = 'glibc' | 'musl';

/** The name under which a binary asks the dynamic linker for each. */
const SONAMES: [Libc, RegExp][] = [
  ['glibc', /\0libc\.so\.6\0/],
  ['musl', /\0libc\.(so|musl-\w+\.so\.1)\0/],
];

export function systemLibc(): Libc | undefined {
  if (process.platform !== 'linux') return undefined;
  return familySync() === MUSL ? 'musl' : 'glibc';
}

export function systemPlatform(): string {
  const { platform, arch } = process;
  if (platform === 'linux') return `linux-${arch}-${systemLibc() === 'musl' ? 'musl' : 'gnu'}`;
  return platform === 'win32' ? `win32-${arch}-msvc` : `${platform}-${arch}`;
}

/** The C library that a Linux binary was linked with, if that can be told. */
export function libcOf(file: string): Libc | undefined {
  try {
    const bytes = readFileSync(file, 'latin1');
    return SONAMES.find(([, name]) => name.test(bytes))?.[0];
  } catch {
    return undefined;
  }
}
