import type { GssContext } from '../../mocket/native-kerberos.js';
import type { AssociationOption } from '../association.js';
import { unreclaimable } from '../errors.js';
import type { Protection } from '../mechanism.js';
import { NUMBER_BYTES, Sequence } from './sequence.js';

/**
 * Message protection for Kerberos: a number and the payload, in a GSSAPI wrap token. The library's
 * own sequence check is not used, because a message that it flags as early can never be retried.
 */
export class WrappedMessages implements Protection {
  readonly #context: GssContext;
  readonly #isSecret: boolean;
  readonly #sequence: Sequence;

  constructor(context: GssContext, options: readonly AssociationOption[]) {
    this.#context = context;
    this.#isSecret = options.includes('confidentiality');
    this.#sequence = new Sequence(options);
  }

  protect(message: Uint8Array): Buffer {
    const numbered = Buffer.concat([Buffer.alloc(NUMBER_BYTES), message]);
    this.#sequence.stamp(numbered);
    return this.#context.wrap(numbered, this.#isSecret);
  }

  reclaim(token: Uint8Array): Buffer {
    const numbered = this.#context.unwrap(token, this.#isSecret);
    if (numbered === null || numbered.length < NUMBER_BYTES) throw unreclaimable.forged();
    this.#sequence.admit(numbered);
    return numbered.subarray(NUMBER_BYTES);
  }

  dispose(): void {
    this.#context.dispose();
  }
}
