import { rank } from 'mockets/dspro';
import { expect, test } from 'vitest';
import { at, EQUATOR, north, peerOn } from './fixtures.js';

const track = (metres, description = 'SFGPUCI--------') => ({
  ...north(metres, 0),
  dataFormat: 'x-dspro/x-soi-track-info',
  description,
  importance: 0,
});
const previous = track(500);
const peer = peerOn(EQUATOR, { threshold: 4 }, at(0, 0));

test.each([
  ['barely moved', track(470), 'insignificant', 0],
  ['moved away', track(560), 'ordinary', 1],
  ['came nearer', track(450), 'critical', 1.5],
  ['changed sides', track(500, 'SHGPUCI--------'), 'critical', 1.5],
  ['is not a track', { ...track(500), dataFormat: 'image/png' }, 'ordinary', 1],
])('an object that %s', (_, update, novelty, factor) => {
  expect(rank(update, peer, { previous })).toMatchObject({
    novelty,
    total: expect.closeTo(factor * rank(update, peer).total, 9),
    reason: factor ? 'reaches-threshold' : 'insignificant-update',
  });
});

test("without the peer's position only a change of sides counts", () => {
  expect(rank(track(500), peerOn(EQUATOR), { previous }).novelty).toBe('ordinary');
  expect(rank(track(500, 'SHGPUCI--------'), peerOn(EQUATOR), { previous }).novelty).toBe(
    'critical',
  );
});

test('a critical total stops at 10, and a veto stays one', () => {
  expect(rank({ ...track(10), importance: 4 }, peer, { previous }).total).toBe(10);
  expect(rank(track(5000, 'SHGPUCI--------'), peer, { previous }).matched).toBe(false);
});

test('the sender sets what is insignificant', () => {
  const config = { matchmaking: { insignificantTrackMove: 0.01 } };
  expect(rank(track(470), peer, { previous, config }).novelty).toBe('critical');
});
