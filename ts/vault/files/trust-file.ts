// Whom an ed25519 node trusts: lines of `<name> ed25519 <base64> [<privilege>...]`.

import type { KeyObject } from 'node:crypto';
import {
  ConfigError,
  type Problem,
  quote,
  readSettingsFile,
  type TextSource,
} from '../../config/index.js';
import type { MocketError } from '../../mocket/errors.js';
import { checkName, isName, MAX_NAME_BYTES } from '../checks.js';
import { unproven } from '../errors.js';
import { PUBLIC_KEY_BYTES, publicKeyFrom, rawPublicKey } from '../raw-keys.js';
import { decodeBase64, linesOf } from './lines.js';

export interface Trust {
  readonly key: KeyObject;
  readonly privileges: readonly string[];
}

/** A name or privilege that a trust file can hold. */
export function checkWord(name: string, value: unknown): string {
  const word = checkName(name, value);
  if (/^[^\s#]\S*$/.test(word)) return word;
  throw new RangeError(`${name} must have no blank, and not start with "#", for ed25519`);
}

/** The line by which others trust a key. It has no line end. */
export function trustLineOf(name: string, publicKey: KeyObject): string {
  return `${name} ed25519 ${rawPublicKey(publicKey).toString('base64')}`;
}

export class TrustList {
  readonly description: string;
  /** A name has several keys while one replaces another. */
  readonly #byName = new Map<string, Trust[]>();

  static read(file: string): TrustList {
    return new TrustList(readSettingsFile(file), file);
  }

  constructor(source: TextSource, file?: string) {
    this.description = file ?? 'the trust list';
    const problems: Problem[] = [];
    for (const { line, words } of linesOf(source, file)) {
      const message = this.#add(words);
      if (message !== undefined) problems.push({ file, line, message });
    }
    if (problems.length > 0) throw new ConfigError(problems);
    if (this.#byName.size === 0) {
      throw new ConfigError({ file, message: 'no key is trusted, so no peer could be proven' });
    }
  }

  of(name: string): readonly Trust[] | undefined {
    return this.#byName.get(name);
  }

  /** Undefined unless exactly one name has this key. */
  nameOf(publicKey: KeyObject): string | undefined {
    const owners = [...this.#byName].filter(([, all]) => all.some((t) => t.key.equals(publicKey)));
    return owners.length === 1 ? owners[0]?.[0] : undefined;
  }

  lacks(name: string): MocketError {
    return unproven(`${quote(name)} is not trusted: the name is not in ${this.description}`);
  }

  /** Returns what is wrong with the line, if anything. */
  #add([name = '', type, encoded, ...privileges]: string[]): string | undefined {
    if (type !== 'ed25519' || encoded === undefined) {
      return 'expected a name, "ed25519" and a public key in base64, as "mockets keygen" prints';
    }
    if (![name, ...privileges].every(isName)) {
      return `a name or privilege has a control character, or over ${MAX_NAME_BYTES} bytes`;
    }
    // Appending to a file that lacks its last line end makes this of two entries.
    if (privileges.includes('ed25519')) return 'expected each key on a line of its own';
    const raw = decodeBase64(encoded);
    if (raw?.length !== PUBLIC_KEY_BYTES) {
      return `the key is not ${PUBLIC_KEY_BYTES} bytes in base64`;
    }
    const key = publicKeyFrom('Ed25519', raw);
    const earlier = this.#byName.get(name) ?? [];
    const twin = earlier.find((each) => each.key.equals(key));
    if (twin === undefined) this.#byName.set(name, [...earlier, { key, privileges }]);
    else if (twin.privileges.join(' ') !== privileges.join(' ')) {
      return 'an earlier line gives this name and key other privileges';
    }
    return undefined;
  }
}
