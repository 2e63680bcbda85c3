// These exchanges have no randomness. test/vault/format.test.ts holds those that have.

import { loadCredentials } from 'mockets/vault';
import { expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { establish, rejection, vault } from '../vault/helpers.js';
import { readSample } from './samples.js';

const { files, channelBindings, exchanges, refusal } = readSample('vault-1.json');
const channel = { channelBindings, uniqueBindings: true };

function load({ keyFile, trustFile, ...rest }) {
  const at = temporaryFiles(files);
  return loadCredentials({ ...rest, keyFile: at(keyFile), trustFile: trustFile && at(trustFile) });
}

test.each(exchanges)('recorded $mechanism files give the recorded tokens', async (recorded) => {
  const request = { targetName: 'bravo', associationOptions: [], ...channel };
  const { client, server, tokens } = await establish(
    { credentials: await load(recorded.client), ...request },
    { credentials: await load(recorded.server), ...channel },
  );
  expect(tokens).toEqual(recorded.tokens);
  expect([client.peerIdentity.name, server.peerIdentity.name]).toEqual(['bravo', 'alpha']);
});

test('a token for another channel gets the recorded refusal', async () => {
  const [{ server, tokens }] = exchanges;
  const request = { ...channel, channelBindings: Buffer.alloc(32), token: tokens[0] };
  const accepting = vault.acceptSecurityContext({ credentials: await load(server), ...request });
  expect((await rejection(accepting)).token).toEqual(refusal);
});
