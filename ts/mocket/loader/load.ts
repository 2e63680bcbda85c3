// Finds the addon: in `native/` after a build from source, and otherwise in this platform's package.
// napi-rs can generate a loader, but that one gives the same advice for every failure.

import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../errors.js';
import { libcOf, systemLibc, systemPlatform } from './platform.js';

interface Manifest {
  version: string;
  optionalDependencies?: Record<string, string>;
}

/** With a platform's name, a package of prebuilt addons. Only a release's manifest lists them. */
const PREFIX = '@mockets/addon-';
const BUILT_FROM_SOURCE = fileURLToPath(new URL('../../../native/mockets.node', import.meta.url));

const NEEDS = 'which needs Rust and a C compiler';
const BUILD = `Run "npm run build" in a clone, or install again from the git URL, ${NEEDS}.`;
const USE_SOURCE = `Install mockets from its git URL instead, ${NEEDS}.`;

const require = createRequire(import.meta.url);

export function loadAddon(): unknown {
  if (existsSync(BUILT_FROM_SOURCE)) return open(BUILT_FROM_SOURCE, BUILD, BUILD);
  const { version, optionalDependencies = {} }: Manifest = require('../../../package.json');
  const platforms = Object.keys(optionalDependencies)
    .filter((name) => name.startsWith(PREFIX))
    .map((name) => name.slice(PREFIX.length));
  if (platforms.length === 0) throw loadFailure(`${BUILT_FROM_SOURCE} has not been built`, BUILD);
  return loadPrebuilt(version, platforms);
}

function loadPrebuilt(version: string, platforms: string[]): unknown {
  const platform = systemPlatform();
  if (!platforms.includes(platform)) {
    throw loadFailure(`it is prebuilt only for ${platforms.join(', ')}`, USE_SOURCE);
  }
  const name = PREFIX + platform;
  const install = `Run "npm install ${name}@${version}", or install that package's tarball.`;
  const installed = installedVersion(platform);
  if (installed === undefined) {
    const other = platforms.find(installedVersion);
    const hint = other
      ? `, though ${PREFIX}${other} is, so node_modules was made for another system`
      : ', as happens when optional dependencies are omitted';
    throw loadFailure(`the package ${name} is not installed${hint}`, install);
  }
  if (installed !== version) {
    throw loadFailure(`${name} is version ${installed}, but mockets is ${version}`, install);
  }
  return open(name, `Remove node_modules/${name}. ${install}`, USE_SOURCE);
}

function installedVersion(platform: string): string | undefined {
  try {
    return (require(`${PREFIX}${platform}/package.json`) as Manifest).version;
  } catch {
    return undefined;
  }
}

/** `replace` is the fix for a wrong or damaged binary, and `rebuild` for one that is too new. */
function open(specifier: string, replace: string, rebuild: string): unknown {
  let file: string | undefined;
  try {
    file = require.resolve(specifier);
    return require(file);
  } catch (cause) {
    const reason = messageOf(cause).split('\n')[0] as string;
    if ((cause as NodeJS.ErrnoException).code === 'ERR_DLOPEN_DISABLED') {
      const allow = 'Start Node without --no-addons, and with --allow-addons beside --permission.';
      throw loadFailure(reason, allow, cause);
    }
    const [wanted, present] = [file && libcOf(file), systemLibc()];
    if (wanted && present && wanted !== present) {
      const mismatch = `it was built for ${wanted}, but this system has ${present} (${reason})`;
      throw loadFailure(mismatch, replace, cause);
    }
    if (/GLIBC_[\d.]+' not found/.test(reason)) {
      throw loadFailure(`it needs a newer glibc than this system's (${reason})`, rebuild, cause);
    }
    throw loadFailure(reason, replace, cause);
  }
}

function loadFailure(reason: string, fix: string, cause?: unknown): Error {
  const what = `The mockets addon for ${systemPlatform()} did not load`;
  const message = `${what}: ${reason.replace(/\.?\s*$/, '')}. ${fix}`;
  const error = new Error(message, cause === undefined ? undefined : { cause });
  return Object.assign(error, { code: 'ERR_MOCKET_ADDON' });
}
