// A security context as a connection sees it.

import type { Exchange, ExchangeTerms } from '../mocket/credentials.js';
import { checkName } from './checks.js';
import { SecurityContext } from './context.js';
import { asClient, asServer, type Holder, type Opener } from './negotiation.js';

export function exchangeFor(holders: readonly Holder[], terms: ExchangeTerms): Exchange {
  const context = new SecurityContext(openerFor(holders, terms));
  return {
    step: async (token = new Uint8Array()) => (await context.continue(token)).token,
    get peerIdentity() {
      return context.peerIdentity;
    },
    dispose: () => context.dispose(),
  };
}

/** It asks for no protection, since the connection has its own. */
function openerFor(holders: readonly Holder[], terms: ExchangeTerms): Opener {
  const { role, targetName, ...channel } = terms;
  if (role === 'server') return asServer(holders, { ...channel, associationOptions: [] });
  const [holder, ...others] = holders;
  if (holder === undefined || others.length > 0) {
    throw new TypeError("a client's credentials must be one, not a list of several");
  }
  return asClient(holder, {
    ...channel,
    targetName: targetName === undefined ? undefined : checkName('targetName', targetName),
    associationOptions: [],
    delegationMode: 'none',
    mechData: undefined,
  });
}
