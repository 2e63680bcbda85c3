// Measures DSPro nodes. docs/dspro-nodes.md has the method and the figures.

import { Command } from 'commander';
import { count, listOption } from '../common/arguments.mjs';
import { table } from '../common/format.mjs';
import { checkBuilt } from '../common/prerequisites.mjs';

/** Each is a module whose `measure` resolves with the rows of a table. */
const PARTS = ['radio', 'alert', 'contacts', 'matching', 'hub', 'position'];

const options = new Command('npm run bench:dspro --')
  .addOption(listOption('--parts', PARTS))
  .option('--quick', 'run everything small, to see that it works; the figures mean nothing')
  .option('--seed <n>', 'for the workloads and the link', count, 1)
  .option('--bridge <file>', 'a built mockets-tun, in place of building one')
  .parse()
  .opts();

checkBuilt();
for (const part of options.parts) {
  const { measure } = await import(`./nodes/${part}.mjs`);
  console.log(`${table(await measure(options))}\n`);
}
