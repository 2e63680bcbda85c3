import { Argument, Command, Option } from 'commander';
import { count, listOption } from '../common/arguments.mjs';
import { CONTENDERS, SIZES } from './comparison/catalogue.mjs';
import { PARTS } from './parts.mjs';

/**
 * @typedef {object} Options
 * @property {string[]} parts
 * @property {string[]} transports
 * @property {string[]} sizes
 * @property {number} runs
 * @property {number} seconds
 * @property {boolean} [docs]
 * @property {string} [out]
 * @property {boolean} [quick]
 */

const QUICK = { runs: 1, seconds: 1 };

/**
 * @param {string[]} argv
 * @returns {Options}
 */
export function parseOptions(argv) {
  const names = Object.keys(PARTS);
  const command = new Command('npm run bench --')
    .description('Measures mockets on loopback: beside its peers, at scale, and part by part.')
    .addArgument(new Argument('[parts...]', 'by default, all but soak').choices(names))
    .addOption(listOption('--transports', Object.keys(CONTENDERS)))
    .addOption(listOption('--sizes', Object.keys(SIZES)))
    .option('--runs <n>', 'runs behind each median', count, 3)
    .option('--seconds <n>', 'the length of soak', count, 600)
    .option('--out <folder>', 'for results.json and plots (default: new, in bench/speed/results)')
    .addOption(new Option('--docs', "rewrite the parts' figures in docs/").conflicts('quick'))
    .addOption(new Option('--quick', 'tiny runs that check correctness only').implies(QUICK))
    .parse(argv);
  const options = command.opts();
  const isChosen = (name) =>
    command.args.length > 0 ? command.args.includes(name) : options.quick || !PARTS[name].optIn;
  return { ...options, parts: names.filter(isChosen) };
}
