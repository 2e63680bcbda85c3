import { rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { Command, Option } from 'commander';
import { blameArguments, CommandError } from '../errors.js';
import { print } from '../output.js';
import { withExamples } from './examples.js';
import { askPassphrase, readPassphrase } from './passphrase.js';

interface KeygenFlags {
  readonly type: 'psk' | 'ed25519';
  readonly name?: string;
  readonly encrypt?: boolean;
  readonly passphraseFile?: string;
}

export function keygenCommand(): Command {
  const type = new Option('-t, --type <type>', 'one key that all share, or one for each end')
    .choices(['psk', 'ed25519'])
    .default('psk');
  const command: Command = new Command('keygen')
    .summary('make a key')
    .description('Make a key for --key, in a new file that only its owner can read.')
    .argument('<file>', 'an ed25519 key also gets <file>.pub, for the --trust files of its peers')
    .addOption(type)
    .optionsGroup('For ed25519:')
    .option('--name <name>', "whose key it is (default: this host's name)")
    .option('--encrypt', 'ask for a passphrase, and encrypt the key with it')
    .option('--passphrase-file <file>', 'encrypt it with the first line of this file')
    .action((file: string, flags: KeygenFlags) => {
      if (flags.type === 'ed25519') return makeKeyPair(file, flags).catch(blameArguments);
      if (flags.name ?? flags.encrypt ?? flags.passphraseFile) {
        command.error('error: --name, --encrypt and --passphrase-file need --type ed25519');
      }
      return makeSharedKey(file).catch(blameArguments);
    });
  return withExamples(command, [
    'mockets keygen team.key',
    'mockets keygen ship.key --type ed25519 --name ship',
  ]);
}

async function makeSharedKey(file: string): Promise<void> {
  const { generatePskKey, writeKeyFile } = await import('../../vault/index.js');
  await writeKeyFile(file, generatePskKey());
  print([`Wrote a shared key to ${file}. Copy it to each end in secret, and give it to --key.`]);
}

async function makeKeyPair(file: string, flags: KeygenFlags): Promise<void> {
  const { generateEd25519Key, writeKeyFile } = await import('../../vault/index.js');
  const name = flags.name ?? hostname();
  const key = generateEd25519Key(name, { passphrase: await newPassphrase(flags) });
  await writeKeyFile(file, key.privateKey);
  try {
    await writeKeyFile(`${file}.pub`, `${key.trustLine}\n`);
  } catch (error) {
    await rm(file);
    throw error;
  }
  print([
    `Wrote the private key of ${name} to ${file}. Give it to --key.`,
    `Wrote its public key to ${file}.pub. Add that line to each peer's --trust file.`,
  ]);
}

async function newPassphrase({
  encrypt,
  passphraseFile,
}: KeygenFlags): Promise<string | undefined> {
  if (passphraseFile !== undefined) return readPassphrase(passphraseFile);
  if (!encrypt) return undefined;
  const passphrase = await askPassphrase('New passphrase: ');
  if (passphrase === (await askPassphrase('The same again: '))) return passphrase;
  throw new CommandError('the two passphrases differ');
}
