// No damage to a token may leave both ends established, with any mechanism.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { establish, flipBit, refused, uniqueChannel } from './helpers.js';

const DAMAGE = {
  'a flipped bit': (token, n) => flipBit(token, n % (token.length * 8)),
  'a cut': (token, n) => token.subarray(0, n % token.length),
  'an extra byte': (token, n) => Buffer.concat([token, Buffer.of(n)]),
};

/** `ends` gives the requests of a client and a server that trust each other. */
export function testDamage(ends, numRuns) {
  const expectRefusal = async (isUnique, isProtected, turn, damage) => {
    const channel = isUnique ? uniqueChannel() : {};
    const [client, server] = ends();
    const exchange = establish(
      { ...client, ...channel, associationOptions: isProtected ? undefined : [] },
      { ...server, ...channel },
      (token, index) => (index === turn % (isUnique ? 2 : 3) ? damage(token) : token),
    );
    // A cause would mean a fault of the parser's that was caught further out.
    await expect(exchange).rejects.toSatisfy(
      (error) =>
        error.cause === undefined && /^ERR_MOCKET_(AUTHENTICATION|UNSUPPORTED)$/.test(error.code),
    );
  };
  const check = (arbitrary, damage) =>
    fc.assert(
      fc.asyncProperty(fc.boolean(), fc.boolean(), fc.nat(5), arbitrary, (unique, safe, turn, n) =>
        expectRefusal(unique, safe, turn, (token) => damage(token, n)),
      ),
      { seed: 1, numRuns },
    );

  test.each(Object.entries(DAMAGE))('%s in any token is refused', (_, damage) =>
    check(fc.noBias(fc.nat()), damage),
  );

  test('any bytes behind a good header are refused', () =>
    check(fc.uint8Array({ maxLength: 200, size: 'max' }), (token, bytes) =>
      Buffer.concat([token.subarray(0, token[1] === 1 ? 2 : 3), bytes]),
    ));

  test("every flipped bit of the first token's header is refused", async () => {
    for (let bit = 0; bit < 24; bit++) {
      await expectRefusal(true, true, 0, (token) => flipBit(token, bit));
    }
  });

  test('a token over the limit is refused unread', async () => {
    const pad = (token) => Buffer.concat([token], 0x10000);
    await expect(establish(...ends(), pad)).rejects.toEqual(refused(/over 65535 bytes/));
  });
}
