// Checks that a Linux addon is what its label says, by what it asks of the dynamic linker.

import { run } from './common.mjs';

const MACHINES = { x64: 'Advanced Micro Devices X86-64', arm64: 'AArch64' };
/** Node's own builds need the rest of these libraries too, so every system with Node has them. */
const LIBCS = {
  gnu: {
    libc: /^libc\.so\.6$/,
    others: /^(lib(gcc_s|m|dl|pthread|rt|util)|ld-linux-[\w-]+)\.so\.\d$/,
  },
  musl: { libc: /^libc\.(so|musl-\w+\.so\.1)$/, others: /^libgcc_s\.so\.1$/ },
};

/**
 * @param {string} file
 * @param {{ arch: string, abi: string }} label
 * @returns {Promise<string | undefined>} the oldest glibc that can load it, if it needs glibc
 */
export async function checkLinkage(file, { arch, abi }) {
  const flags = ['--file-header', '--dynamic', '--version-info', '--wide'];
  const env = { ...process.env, LC_ALL: 'C' };
  const report = await run('readelf', [...flags, file], { env, quiet: true });
  /** @param {RegExp} pattern */
  const all = (pattern) => [...report.matchAll(pattern)].map(([, found]) => found);
  /** @param {string} fault */
  const mislabelled = (fault) => new Error(`${file} is labelled ${arch}-${abi}, but ${fault}.`);

  const [machine] = all(/Machine: +(.+)/g);
  if (machine !== MACHINES[arch]) throw mislabelled(`is for ${machine}`);
  const { libc, others } = LIBCS[abi];
  const needed = all(/\(NEEDED\).*\[(.+)\]/g);
  const foreign = needed.filter((name) => !libc.test(name) && !others.test(name));
  if (foreign.length > 0) throw mislabelled(`needs ${foreign.join(' and ')}`);
  if (!needed.some((name) => libc.test(name))) throw mislabelled('links no C library');
  return all(/Name: GLIBC_([\d.]+)/g)
    .sort(compareVersions)
    .at(-1);
}

/** @type {(a: string, b: string) => number} */
export const compareVersions = new Intl.Collator('en', { numeric: true }).compare;
