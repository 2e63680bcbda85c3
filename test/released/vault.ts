import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { closeAndCollect } from '../mocket/helpers.js';
import { connect, LOSSY } from './builds.js';

/** Each writes the files of `alpha` and `bravo` with one build, and gives the way to load them. */
const KEY_FILES = {
  async psk({ vault }) {
    const keyFile = temporaryFiles({})('group.key');
    await vault.writeKeyFile(keyFile, vault.generatePskKey());
    return (securityName) => ({ keyFile, securityName });
  },
  async ed25519({ vault }) {
    const passphrase = 'open sesame';
    const keys = {
      alpha: vault.generateEd25519Key('alpha'),
      bravo: vault.generateEd25519Key('bravo', { passphrase }),
    };
    const at = temporaryFiles({ trust: `${keys.alpha.trustLine}\n${keys.bravo.trustLine}\n` });
    for (const name in keys) await vault.writeKeyFile(at(name), keys[name].privateKey);
    return (name) => ({ keyFile: at(name), trustFile: at('trust'), passphrase });
  },
};

export function testVault({ near, far }) {
  describe.each(Object.keys(KEY_FILES))("with %s, and the client's key files", (mechanism) => {
    async function load() {
      const filesOf = await KEY_FILES[mechanism](near);
      const alpha = await near.vault.loadCredentials(filesOf('alpha'));
      return { alpha, bravo: await far.vault.loadCredentials(filesOf('bravo')) };
    }

    test('a connection proves both ends', async () => {
      const { alpha, bravo } = await load();
      const asClient = { credentials: alpha, targetName: 'bravo' };
      const connection = await connect({ near, far }, LOSSY, asClient, { credentials: bravo });
      expect(connection.client.peerIdentity).toMatchObject({ name: 'bravo', mechanism });
      expect(connection.peer.peerIdentity).toMatchObject({ name: 'alpha', mechanism });
      await connection.client.send(true, true, 'hello');
      expect(await closeAndCollect(connection)).toEqual(['hello']);
    });

    test.each([
      { uniqueBindings: false, associationOptions: undefined },
      { uniqueBindings: true, associationOptions: ['integrity'] },
    ])('tokens make contexts that protect messages (%j)', async (options) => {
      const { alpha, bravo } = await load();
      const both = { channelBindings: randomBytes(32), ...options };
      const opening = { credentials: alpha, targetName: 'bravo', ...both };
      const first = await new near.vault.Vault().initSecurityContext(opening);
      const reply = { credentials: bravo, token: first.token, ...both };
      let { context: server, token } = await new far.vault.Vault().acceptSecurityContext(reply);
      const client = first.context;
      for (let turn = 0; token; turn++) {
        ({ token } = await [client, server][turn % 2].continue(token));
      }
      expect([client.peerIdentity.name, server.peerIdentity.name]).toEqual(['bravo', 'alpha']);
      expect(String(server.reclaim(client.protect('question')))).toBe('question');
      expect(String(client.reclaim(server.protect('answer')))).toBe('answer');
    });
  });
}
