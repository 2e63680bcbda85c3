import { NodeContext, rank, selectQualified } from 'mockets/dspro';
import { expect, test } from 'vitest';

const peerWith = (qualifiers) => new NodeContext('a', { context: { qualifiers, threshold: 0 } });

test.each([
  ['importance > 2', { importance: '2.5' }, true],
  ['importance > 2', { importance: 2 }, false],
  ['importance > 2', { importance: 99 }, false],
  ['IMPORTANCE<2', {}, false],
  ['sourceReliability < 10', { sourceReliability: '9' }, true],
  ['dataName = 007', { dataName: '7' }, false],
  ['dataName ~ m_p%.P%', { dataName: 'Map of the a.b pass.png' }, true],
  ['dataName ~ m_p%.png', { dataName: 'map-png' }, false],
  [`dataName ~ ${'%a'.repeat(50)}b`, { dataName: 'a'.repeat(500) }, false],
  ['source = hq & importance > 2', { source: 'hq', importance: 1 }, false],
  ['source = hq; importance > 2', { source: 'hq', importance: 1 }, true],
  ['dataFormat = a/b & importance > 2', { dataFormat: 'a/b', importance: 1 }, false],
  ['dataFormat = a/b & importance > 2', { dataFormat: 'c/d', importance: 1 }, true],
  ['dataFormat = a/b; source = hq', { dataFormat: 'c/d' }, false],
])('%s on %j is %s', (qualifiers, message, passes) => {
  const peer = peerWith(qualifiers);
  expect(rank(message, peer).reason).toBe(passes ? 'reaches-threshold' : 'not-qualified');
  expect(selectQualified([message], peer.parts.preferences.qualifiers)).toHaveLength(+passes);
});

test('] keeps the greatest of each group', () => {
  const { qualifiers } = peerWith('dataFormat = t & referredDataObjectId ] sourceTimestamp').parts
    .preferences;
  const messages = [
    ['t', 'x', '9'],
    ['t', 'x', '10'],
    ['t', 'x', undefined],
    ['t', 'y', 1],
    ['u', 'x', 1],
    ['t', null, 1],
  ].map(([dataFormat, referredDataObjectId, sourceTimestamp], id) => ({
    id,
    dataFormat,
    referredDataObjectId,
    sourceTimestamp,
  }));
  expect(selectQualified(messages, qualifiers).map(({ id }) => id)).toEqual([1, 3, 4, 5]);
  expect(selectQualified(messages, [])).toEqual(messages);
});

test.each([
  ['importance >= 2', 'attribute operator value'],
  ['dataName = two words', 'without spaces'],
  ['importance > high', 'a number'],
  ['colour = red', 'a declared attribute'],
  ['source ] colour', 'a declared attribute'],
])('%s is refused', (qualifiers, message) => {
  expect(() => new NodeContext('a').setQualifiers(qualifiers)).toThrow(message);
});
