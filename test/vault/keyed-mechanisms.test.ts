import { describe } from 'vitest';
import { testDamage } from './damage.js';
import { CASTS } from './helpers.js';
import { testProtection } from './protection.js';

describe.each(['psk', 'ed25519'])('%s', async (mechanism) => {
  const { alpha, bravo } = await CASTS[mechanism]();
  const ends = () => [{ credentials: alpha, targetName: 'bravo' }, { credentials: bravo }];

  describe('messages', () => testProtection(ends));
  describe('tokens', () => testDamage(ends, 150));
});
