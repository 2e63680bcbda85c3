import { randomBytes } from 'node:crypto';
import { generateEd25519Key, Vault } from 'mockets/vault';
import { expect } from 'vitest';

export const vault = new Vault();

export async function acquire(mechanism, securityName, authData, more = {}) {
  const request = { mechanism, securityName, authData, ...more };
  return (await vault.acquireCredentials(request)).credentials;
}

/** Credentials for three nodes that trust each other, and for a stranger who claims to be alpha. */
export const CASTS = {
  async psk() {
    const key = randomBytes(32);
    return {
      alpha: await acquire('psk', 'alpha', key),
      bravo: await acquire('psk', 'bravo', key),
      charlie: await acquire('psk', 'charlie', key),
      impostor: await acquire('psk', 'alpha', randomBytes(32)),
    };
  },
  async ed25519() {
    const keys = ['alpha', 'bravo', 'charlie', 'alpha'].map((name) => generateEd25519Key(name));
    const lines = keys.slice(0, 3).map(({ trustLine }) => trustLine);
    const [alpha, bravo, charlie, impostor] = await Promise.all(
      keys.map(({ privateKey }) =>
        acquire('ed25519', undefined, { privateKey, trusted: lines.join('\n') }),
      ),
    );
    return { alpha, bravo, charlie, impostor };
  },
};

export const uniqueChannel = () => ({ channelBindings: randomBytes(32), uniqueBindings: true });

/** Carries tokens until none is left. `tamper` can change each on its way, given its index. */
export async function establish(init, accept, tamper = (token, _index) => token) {
  const tokens = [];
  const carry = (token) => tamper(token, tokens.push(token) - 1);
  const { context: client, token: opening } = await vault.initSecurityContext(init);
  let { context: server, token } = await vault.acceptSecurityContext({
    ...accept,
    token: carry(opening),
  });
  for (let turn = 0; token !== undefined; turn++) {
    ({ token } = await [client, server][turn % 2].continue(carry(token)));
  }
  return { client, server, tokens };
}

export function coded(code, message: RegExp | string = /./) {
  return expect.objectContaining({
    code: `ERR_MOCKET_${code}`,
    message: expect.stringMatching(message),
  });
}

export const refused = (message?) => coded('AUTHENTICATION', message);

export function rejection(promise) {
  return promise.then(
    () => expect.unreachable('it should have been refused'),
    (error) => error,
  );
}

export function flipBit(bytes, bit) {
  const copy = Buffer.from(bytes);
  copy[bit >> 3] ^= 1 << (bit & 7);
  return copy;
}
