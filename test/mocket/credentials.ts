// For the tests of connections that authenticate.

import { once } from 'node:events';
import type { MocketOptions } from 'mockets';
import { expect } from 'vitest';
import { failureOf, HOST, isPending, listen, newMocket } from './helpers.js';

const BEGIN_EXCHANGE = Symbol.for('mockets.Credentials.beginExchange');

/** Credentials whose exchange is `begin(terms)`, with no Vault behind them. */
export function scripted(begin) {
  return { [BEGIN_EXCHANGE]: (terms) => ({ dispose() {}, ...begin(terms) }) };
}

/** Real credentials, through whose every outgoing token `change` is run. */
export function tampering(credentials, change) {
  return {
    [BEGIN_EXCHANGE](terms) {
      const exchange = credentials[BEGIN_EXCHANGE](terms, [credentials]);
      return {
        step: async (token) => change(await exchange.step(token)),
        dispose: () => exchange.dispose(),
        get peerIdentity() {
          return exchange.peerIdentity;
        },
      };
    },
  };
}

/** Has a client fail to connect. Checks that `accept` never sees it, and gives both ends' errors. */
export async function refusal(clientOptions: MocketOptions, serverOptions: MocketOptions) {
  const { server, port } = await listen(serverOptions);
  const [accepting, reported] = [server.accept(), once(server, 'clientError')];
  const client = newMocket(clientOptions);
  const atClient = await failureOf(client.connect(HOST, port));
  const [atServer] = await reported;
  expect(await isPending(accepting)).toBe(true);
  expect(client.peerIdentity).toBeUndefined();
  await expect(client.send(true, true, 'x')).rejects.toMatchObject({
    code: 'ERR_MOCKET_NOT_CONNECTED',
  });
  return { atClient, atServer };
}
