import { SecurityContext } from './context.js';
import { Credentials } from './credentials.js';
import type { Association } from './negotiation.js';

export class ClientSecurityContext extends SecurityContext {
  readonly role = 'client';
}

export class ServerSecurityContext extends SecurityContext {
  readonly role = 'server';
  #received: Credentials | undefined;

  /** The client's credentials, if it delegated them. They outlive the context. */
  get receivedCredentials(): Credentials | undefined {
    return this.#received;
  }

  /** @internal */
  protected override onEstablished({ mechanism, delegated }: Association): void {
    this.#received = delegated && new Credentials(mechanism, delegated, []);
  }
}
