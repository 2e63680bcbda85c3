// How fast mockets is on a perfect link. docs/performance.md gives the method.

import { describeLoopback, isInNamespace, rerunInNamespace } from './loopback.mjs';
import { parseOptions } from './options.mjs';
import { PARTS } from './parts.mjs';

const options = parseOptions(process.argv);
if (!isInNamespace()) {
  const status = rerunInNamespace();
  if (status !== undefined) process.exit(status);
}
console.log(`Measured over ${describeLoopback()}.`);
for (const name of options.parts) {
  const { text } = await PARTS[name].measure(options);
  console.log(`\n## ${name}\n\n${text}`);
}
