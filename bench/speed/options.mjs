import { Argument, Command, Option } from 'commander';
import { count } from '../common/arguments.mjs';
import { PARTS } from './parts.mjs';

/**
 * @typedef {object} Options
 * @property {string[]} parts
 * @property {number} runs
 * @property {string} [out]
 * @property {boolean} [quick]
 */

/**
 * @param {string[]} argv
 * @returns {Options}
 */
export function parseOptions(argv) {
  const names = Object.keys(PARTS);
  const command = new Command('npm run bench --')
    .description('Measures mockets on loopback: beside its peers, at scale, and part by part.')
    .addArgument(new Argument('[parts...]', 'by default, all but soak').choices(names))
    .option('--runs <n>', 'runs behind each median', count, 3)
    .option('--out <folder>', 'for results.json and plots (default: new, in bench/speed/results)')
    .addOption(new Option('--quick', 'tiny runs that check correctness only').implies({ runs: 1 }))
    .parse(argv);
  const isChosen = (name) =>
    command.args.length > 0 ? command.args.includes(name) : !PARTS[name].optIn;
  return { ...command.opts(), parts: names.filter(isChosen) };
}
