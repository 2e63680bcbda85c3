// Parsers of the numbers in a command line.

import { InvalidArgumentError } from 'commander';

export function numberFrom(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = Number.parseFloat(text);
    if (value === Number(text) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Expected a number from ${least} to ${most}.`);
  };
}

export function wholeNumber(max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from 0 to ${max}.`);
  };
}
