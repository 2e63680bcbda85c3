import { expect, test } from 'vitest';
import {
  badValue,
  ConfigError,
  nearestName,
  parseBoolean,
  parseDecimal,
  parseKeyValues,
} from '../../dist/config/index.js';

const entryOf = (line) => parseKeyValues(line).entries.get('a');

test('entries are trimmed, numbered and found in any case', () => {
  const { entries, malformed } = parseKeyValues('# note\n\n  ; note\n\tMTU = 9 \nurl=a=b', 'f');
  expect(malformed).toEqual([]);
  expect([...entries]).toEqual([
    ['mtu', { file: 'f', line: 4, key: 'MTU', value: '9', text: '9' }],
    ['url', { file: 'f', line: 5, key: 'url', value: 'a=b', text: 'a=b' }],
  ]);
});

test.each([
  ['a=5 # metres', '5', '5'],
  ['a=5\t#metres', '5', '5\t#metres'],
  ['a=Squad #2 # ours', 'Squad', 'Squad #2'],
  ['a=#fff', '#fff', '#fff'],
  ['a=x#y', 'x#y', 'x#y'],
  ['a= # unset', '', ''],
])('comments in %j', (line, value, text) => {
  expect(entryOf(line)).toMatchObject({ value, text });
});

test('the last entry wins, and only a real change is reported', () => {
  const { entries, overridden } = parseKeyValues('a=1\nb=2\nA=3\nb=2');
  expect(entries.get('a').value).toBe('3');
  expect(overridden).toMatchObject([{ line: 1, message: expect.stringContaining('line 3') }]);
});

test('lines that are not entries are reported', () => {
  expect(parseKeyValues('a=1\nb: 2\n=3').malformed).toMatchObject([{ line: 2 }, { line: 3 }]);
});

test('a bad value names the file, line, key and what is allowed', () => {
  const entry = parseKeyValues('\nMTU=big\x1b[2J', 'mockets.conf').entries.get('mtu');
  expect(new ConfigError(badValue(entry, 'a number'))).toMatchObject({
    code: 'ERR_MOCKET_CONFIG',
    file: 'mockets.conf',
    line: 2,
    key: 'MTU',
    message: 'mockets.conf:2: MTU: "big\\x1b[2J" is not allowed; expected a number',
  });
});

test('numbers and flags are read whole or not at all', () => {
  expect(['500.5', '-1', '+.5', '1e3', '7.'].map(parseDecimal)).toEqual([500.5, -1, 0.5, 1000, 7]);
  for (const bad of ['', '5m', '1,5', '0x10', 'Infinity', '1e999']) {
    expect(parseDecimal(bad)).toBeUndefined();
  }
  expect(['YES', 'on', '0', 'False', 'ture'].map(parseBoolean)).toEqual([
    true,
    true,
    false,
    false,
    undefined,
  ]);
});

test('only a near name is suggested', () => {
  expect(nearestName('minimum rto', ['MaximumRTO', 'MinimumRTO'])).toBe('MinimumRTO');
  expect(nearestName('colour', ['MaximumRTO', 'MinimumRTO'])).toBeUndefined();
});
