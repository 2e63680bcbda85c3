// Kerberos credentials, from a keytab or a ticket cache, through the system's MIT library.

import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { printable } from '../../config/index.js';
import { failure, messageOf } from '../../mocket/errors.js';
import type { NativeKerberos } from '../../mocket/native-kerberos.js';
import { PROTECTIONS } from '../association.js';
import { checkPath, checkShape, optional } from '../checks.js';
import type { AcquisitionRequest, Mechanism, Principal } from '../mechanism.js';
import { KerberosPrincipal } from './kerberos-handshake.js';

/** Each is a path, or a name with its type such as `KEYRING:persistent:1000`. */
export interface KerberosAuthData {
  keytab?: string | undefined;
  /** With a keytab, where the tickets that it gets are kept; by default, in memory. */
  ticketCache?: string | undefined;
}

export const kerberos: Mechanism = {
  name: 'kerberos',
  oid: '1.2.840.113554.1.2.2',
  methods: ['ticketCache', 'keytab'],
  associationOptions: PROTECTIONS,
  delegationModes: ['simple'],
  acquire,
};

const location = optional((name, value) => {
  const text = checkPath(name, value);
  return /^[A-Z]{2,}:/.test(text) ? text : `FILE:${resolve(text)}`;
});

async function acquire(request: AcquisitionRequest): Promise<Principal> {
  const { method, securityName, authData = {} } = request;
  const shape = { keytab: location, ticketCache: location };
  const { keytab, ticketCache } = checkShape('authData', authData, shape);
  if (method === 'ticketCache' && keytab !== undefined) {
    throw new TypeError('authData must have no keytab when the method is ticketCache');
  }
  const hasKeytab = method === 'keytab' || keytab !== undefined;
  const ccache = ticketCache ?? (hasKeytab ? memoryCache(keytab, securityName) : undefined);
  const store = { ...(keytab && { keytab, client_keytab: keytab }), ...(ccache && { ccache }) };

  const native = await loadLibrary();
  try {
    return new KerberosPrincipal(await native.open(securityName, store, hasKeytab), hasKeytab);
  } catch (error) {
    const source = hasKeytab
      ? (keytab ?? 'the default keytab')
      : (ticketCache ?? 'the default ticket cache');
    throw failure('credentials', printable(`Kerberos cannot use ${source}: ${messageOf(error)}`));
  }
}

/** The library never frees such a cache, so the same keytab and name get the same one. */
function memoryCache(keytab: string | undefined, name: string | undefined): string {
  const digest = createHash('sha256').update(JSON.stringify([keytab, name]));
  return `MEMORY:mockets-${digest.digest('hex')}`;
}

async function loadLibrary(): Promise<NativeKerberos> {
  // The other mechanisms work without the addon.
  const { GssPrincipal } = (await import('../../mocket/addon.js')).addon;
  try {
    await GssPrincipal.loadLibrary();
    return GssPrincipal;
  } catch (error) {
    const fix =
      'Install libgssapi-krb5-2 (Debian, Ubuntu) or krb5-libs (Fedora, RHEL, Alpine), ' +
      'or set MOCKETS_GSSAPI_LIBRARY to its path';
    const problem = `kerberos needs MIT's GSSAPI library, which did not load: ${messageOf(error)}`;
    throw failure('unsupported', `${problem}. ${fix}`);
  }
}
