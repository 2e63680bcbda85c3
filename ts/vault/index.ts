export { ConfigError } from '../config/index.js';
export type { PeerIdentity } from '../mocket/credentials.js';
export { MocketError } from '../mocket/errors.js';
export type { AssociationOption, DelegationMode } from './association.js';
export {
  type ContextState,
  type ExchangeError,
  type Progress,
  SecurityContext,
} from './context.js';
export { Credentials } from './credentials.js';
export { type Ed25519Key, generateEd25519Key } from './files/private-key-file.js';
export { generatePskKey } from './files/psk-file.js';
export { writeKeyFile } from './files/write.js';
export { type CredentialFiles, loadCredentials } from './load.js';
export type * from './mechanism.js';
export type { Ed25519AuthData } from './mechanisms/ed25519.js';
export type { KerberosAuthData } from './mechanisms/kerberos.js';
export type { PskAuthData } from './mechanisms/psk.js';
export type { AcceptRequest, AcquireRequest, ContinueRequest, InitRequest } from './requests.js';
export { ClientSecurityContext, ServerSecurityContext } from './roles.js';
export { type Acquired, type SupportedMech, Vault } from './vault.js';
