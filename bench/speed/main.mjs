// How fast mockets is on a perfect link. docs/performance.md gives the method.

import { join } from 'node:path';
import { asText } from '../common/format.mjs';
import { makeResultsFolder } from '../common/output.mjs';
import { checkBuilt, describeMachine, ROOT } from '../common/prerequisites.mjs';
import { describeLoopback, isInNamespace, rerunInNamespace } from './loopback.mjs';
import { parseOptions } from './options.mjs';
import { writeDocs, writeResults } from './output.mjs';
import { PARTS } from './parts.mjs';

/**
 * Saves after every part, and goes on after one that fails.
 * @param {import('./options.mjs').Options} options
 * @returns {Promise<number>} the exit code
 */
async function measure(options) {
  const folder = makeResultsFolder(import.meta.dirname, options.out);
  const conditions = `Measured on ${asText(describeMachine())}, over ${describeLoopback()}.`;
  console.log(options.quick ? `${conditions} A quick run's figures mean nothing.` : conditions);
  /** @type {import('./output.mjs').Reports} */
  const reports = {};
  let failed = 0;
  for (const name of options.parts) {
    /** @type {import('./parts.mjs').Report} */
    const report = await PARTS[name]
      .measure(options)
      .catch((error) => ({ text: 'No figures.', data: {}, faults: [error.message] }));
    const faults = (report.faults ?? []).map((fault) => `Failed: ${asText(fault)}`);
    console.log([`\n## ${name}`, report.text, ...faults].join('\n\n'));
    reports[name] = report;
    writeResults(reports, conditions, folder);
    if (faults.length > 0) failed++;
    else if (options.docs) writeDocs({ [name]: report }, conditions, join(ROOT, 'docs'));
  }
  console.log(`\nParts with a wrong or missing result: ${failed} of ${options.parts.length}.`);
  return failed > 0 ? 1 : 0;
}

try {
  const options = parseOptions(process.argv);
  if (!isInNamespace()) {
    checkBuilt();
    // Inside the namespace, nothing can be downloaded.
    for (const name of options.parts) PARTS[name].prepare?.(options);
    process.exitCode = rerunInNamespace();
  }
  process.exitCode ??= await measure(options);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
