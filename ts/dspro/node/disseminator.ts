import * as z from 'zod';
import { failure } from '../../mocket/errors.js';
import type { Adaptor, Dissemination, Groups, Qualities } from '../adaptors/adaptor.js';
import { nodeClosed } from '../errors.js';
import type { Store } from '../store/store.js';
import { flag, objectOf, validate } from '../validate.js';
import { checkPayload, messageSchema, type NewDissemination } from './arguments.js';

const disseminationSchema = messageSchema.omit({ metadata: true });
const patternSchema = z
  .string('a group of 1 to 255 characters without ":", with an optional * at either end')
  .regex(/^[^:]{1,255}$/);
const qualitiesSchema = objectOf({
  messageReliable: flag.default(true),
  groupReliable: flag.default(false),
  sequenced: flag.default(false),
});

/** Plain publish and subscribe, over the adaptor that has it. */
export class Disseminator {
  readonly #nodeId: string;
  readonly #store: Store;
  readonly #adaptors: readonly Adaptor[];

  constructor(nodeId: string, store: Store, adaptors: readonly Adaptor[]) {
    this.#nodeId = nodeId;
    this.#store = store;
    this.#adaptors = adaptors;
  }

  async disseminate(message: NewDissemination): Promise<string> {
    const store = this.#store;
    const groups = this.#groups;
    const { expiry = 0, ...header } = validate(disseminationSchema, message, 'message');
    const data = Buffer.from(checkPayload(message.data, 'message.data'));
    // Counted apart from the ranked messages of that group, which would look like gaps.
    const sequence = await store.write(() => store.nextSequence(`:${header.group}`, 0));
    if (store.isClosed) throw nodeClosed();
    const dissemination = { ...header, publisher: this.#nodeId, sequence, data };
    await groups.disseminate(dissemination, expiry);
    return idOf(dissemination);
  }

  subscribe(group: string, qualities: Partial<Qualities>): void {
    const pattern = validate(patternSchema, group, 'group');
    this.#groups.subscribe(pattern, validate(qualitiesSchema, qualities, 'qualities'));
  }

  unsubscribe(group: string): boolean {
    return this.#groups.unsubscribe(validate(patternSchema, group, 'group'));
  }

  get #groups(): Groups {
    const groups = this.#adaptors.find((adaptor) => adaptor.groups)?.groups;
    if (groups) return groups;
    throw failure('unsupported', 'this needs DisService; set aci.dspro.adaptor.disservice.enable');
  }
}

export function idOf({ group, publisher, sequence }: Dissemination): string {
  return `${group}:${publisher}:${sequence}`;
}
