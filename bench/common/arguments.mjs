// Kinds of command-line argument.

import { InvalidArgumentError, Option } from 'commander';

/**
 * @param {string} flag
 * @param {string[]} names
 */
export function listOption(flag, names) {
  const parse = (text) => {
    const chosen = [...new Set(text.split(',').map((name) => name.trim()))];
    const unknown = chosen.find((name) => !names.includes(name));
    if (unknown === undefined) return chosen;
    throw new InvalidArgumentError(`"${unknown}" is not one of ${names.join(', ')}.`);
  };
  return new Option(`${flag} <list>`, 'with commas')
    .argParser(parse)
    .default(names, names.join(','));
}

/** @param {string} text */
export function count(text) {
  if (/^[1-9]\d{0,3}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number from 1 to 9999.');
}
