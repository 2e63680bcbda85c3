// Builds native/mockets.node for this machine. It calls cargo and not `napi build`, whose flags
// would keep the addon from sharing what the tests and benchmarks have compiled.
//
//   --with-tests   build the Rust tests too; apart, their features would compile the engine again

import { spawnSync } from 'node:child_process';
import { ADDON, main, PROFILE, placeBinary } from './common.mjs';

/** @returns {string} the path of the library */
function compile() {
  const what = process.argv.includes('--with-tests')
    ? ['--workspace', '--lib', '--tests', '--examples']
    : ['--package', 'mockets-node'];
  const how = ['--locked', '--profile', PROFILE, '--message-format', 'json-render-diagnostics'];
  const { error, status, stdout } = spawnSync('cargo', ['build', ...what, ...how], {
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  if (error?.code === 'ENOENT') {
    throw new Error('Building mockets needs Rust (cargo is not on the PATH) and a C compiler.');
  }
  if (status !== 0) throw error ?? new Error('Compiling the addon failed.');
  const lines = stdout.trim().split('\n');
  const files = lines.flatMap((line) => JSON.parse(line).filenames ?? []);
  return files.find((name) => /mockets_node\.(so|dylib|dll)$/.test(name));
}

await main(() => placeBinary(compile(), ADDON));
