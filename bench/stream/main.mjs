// What byte streams cost beside messages, and what the commands make of a satellite link.

import { Command } from 'commander';
import { count, listOption } from '../common/arguments.mjs';
import { checkBuilt, describeMachine } from '../common/prerequisites.mjs';
import { measureFiles } from './files.mjs';
import { measureLoopback } from './loopback.mjs';
import { measureTunnel } from './tunnel.mjs';

const PARTS = { loopback: measureLoopback, tunnel: measureTunnel, files: measureFiles };

const options = new Command('npm run bench:stream --')
  .description('Compare StreamMocket with messages, and time the commands on a satellite link.')
  .addOption(listOption('--parts', Object.keys(PARTS)))
  .option('--runs <count>', 'how many runs each median is of', count, 3)
  .option('--bridge <file>', 'a mockets-tun that is already built')
  .parse()
  .opts();

try {
  checkBuilt();
  console.log(describeMachine());
  for (const part of options.parts) console.log(`\n${await PARTS[part](options)}`);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
