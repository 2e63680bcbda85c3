import { Command, Option } from 'commander';
import { count, listOption } from '../common/arguments.mjs';
import { BAD_LINKS, TRANSPORTS } from './catalogue.mjs';
import { ALL_WORKLOADS } from './report/index.mjs';

/**
 * @typedef {import('./plan.mjs').Selection & {
 *   jobs: number, recordings?: string, out?: string, docs?: boolean, files: string[] }} Options
 */

const QUICK = { links: ['radio'], seconds: 10, seeds: 1 };

/**
 * @param {string} flag
 * @param {string[]} names
 */
function usualOption(flag, names) {
  const option = listOption(flag, names).default(undefined);
  option.description = `of ${names.join(',')} (default: each link's usual ones)`;
  return option;
}

/**
 * @param {string[]} argv
 * @returns {Options}
 */
export function parseOptions(argv) {
  const command = new Command('npm run bench:links --')
    .description('Measures mockets beside TCP, udx and QUIC on emulated and recorded links.')
    .argument('[files...]', 'report these results instead of measuring; later ones win')
    .addOption(listOption('--links', BAD_LINKS))
    .addOption(usualOption('--workloads', ALL_WORKLOADS))
    .addOption(usualOption('--transports', Object.keys(TRANSPORTS)))
    .option('--recordings <folder>', 'the recorded links, which are skipped without it')
    .option('--seconds <n>', 'the length of a run', count, 30)
    .option('--seeds <n>', 'runs behind each median', count, 3)
    .option('--brief', 'one seed on every link but the radio')
    .option('--jobs <n>', 'the load at once: 1 for a run, and 1 for each Mbit/s', count, 90)
    .option('--out <folder>', 'for results.json and plots (default: new, in bench/links/results)')
    .option('--docs', 'rewrite the figures in docs/bad-links.md, docs/plots and README.md')
    .addOption(new Option('--quick', 'default to the radio link, one seed and 10 s').implies(QUICK))
    .parse(argv);
  return { ...command.opts(), files: command.args };
}
