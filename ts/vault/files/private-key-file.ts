// An Ed25519 private key in PKCS #8 PEM, perhaps followed by `name: <name>`.

import { createPrivateKey, generateKeyPairSync, type KeyObject } from 'node:crypto';
import { ConfigError, decodeText, readSettingsFile, type TextSource } from '../../config/index.js';
import { failure } from '../../mocket/errors.js';
import { checkSecret, checkShape, optional } from '../checks.js';
import { checkWord, trustLineOf } from './trust-file.js';

export interface Ed25519Key {
  /** The text of the key file. */
  privateKey: string;
  /** For the trust files of its peers. It has no line end. */
  trustLine: string;
}

export function generateEd25519Key(
  name: string,
  options: { passphrase?: string | Uint8Array | undefined } = {},
): Ed25519Key {
  checkWord('name', name);
  const { passphrase } = checkShape('options', options, { passphrase: optional(checkSecret) });
  if (passphrase?.length === 0) throw new RangeError('passphrase must not be empty');
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const encryption = passphrase && { cipher: 'aes-256-cbc', passphrase };
  const pem = privateKey.export({ type: 'pkcs8', format: 'pem', ...encryption });
  return { privateKey: `${pem}name: ${name}\n`, trustLine: trustLineOf(name, publicKey) };
}

export class PrivateKeyFile {
  readonly description: string;
  readonly isEncrypted: boolean;
  /** The name that the key was made for, if the file says. */
  readonly name: string | undefined;
  readonly #file: string | undefined;
  readonly #pem: Buffer;

  static read(file: string): PrivateKeyFile {
    return new PrivateKeyFile(readSettingsFile(file), file);
  }

  constructor(source: TextSource, file?: string) {
    // OpenSSL refuses an indented key, as one pasted into YAML or a template literal is.
    const text = decodeText(source, { file }).replace(/^[ \t]+/gm, '');
    this.#file = file;
    this.#pem = checkSecret('privateKey', text);
    this.description = file ?? 'the private key';
    this.isEncrypted = text.includes('-----BEGIN ENCRYPTED PRIVATE KEY-----');
    this.name = /^name:[ \t]*(\S+)[ \t]*$/m.exec(text)?.[1];
    if (text.includes('-----BEGIN OPENSSH')) {
      throw this.#fault("the key is in OpenSSH's format; expected PKCS #8");
    }
    if (!/-----BEGIN [A-Z ]{0,16}PRIVATE KEY-----/.test(text)) {
      throw this.#fault('expected a private key in PEM, as "mockets keygen" writes');
    }
  }

  open(passphrase: Uint8Array | undefined): KeyObject {
    let key: KeyObject;
    try {
      const secret = passphrase && checkSecret('passphrase', passphrase);
      key = createPrivateKey({ key: this.#pem, passphrase: secret });
    } catch {
      if (!this.isEncrypted) throw this.#fault('the key is damaged or cut short');
      const message = `the passphrase is wrong for ${this.description}, or the key is damaged`;
      throw failure('credentials', message);
    }
    if (key.asymmetricKeyType === 'ed25519') return key;
    throw this.#fault(`the key is of type ${key.asymmetricKeyType}; expected ed25519`);
  }

  #fault(message: string): ConfigError {
    return new ConfigError({ file: this.#file, message });
  }
}
