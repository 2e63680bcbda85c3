export {
  badValue,
  byLine,
  ConfigError,
  formatProblem,
  type Origin,
  type Problem,
  printable,
  problemAt,
  quote,
} from './errors.js';
export { type Entry, type KeyValueFile, parseKeyValues } from './key-value.js';
export { MOST_SUGGESTIONS, nearestName } from './suggest.js';
export { decodeText, readSettingsFile, type TextSource } from './text.js';
export { parseBoolean, parseDecimal } from './values.js';
