import { existsSync, readFileSync, statSync } from 'node:fs';
import { loadCredentials } from 'mockets/vault';
import { expect, test } from 'vitest';
import { temporaryFiles } from '../config/files.js';
import { isUnix } from '../system.js';
import { mockets } from './helpers.js';

test('keygen writes keys that load, for their owner alone, and replaces none', async () => {
  const path = temporaryFiles({ phrase: 'open sesame\r\n', taken: 'old', 'half.pub': 'old' });
  const pair = 'keygen --type ed25519 --name ship';
  const endings = await Promise.all([
    mockets('keygen', path('psk')).ended,
    mockets(pair, path('key'), '--passphrase-file', path('phrase')).ended,
    mockets('keygen', path('taken')).ended,
    mockets(pair, path('half')).ended,
  ]);
  expect(endings.map(({ code }) => code)).toEqual([0, 0, 1, 1]);
  expect([readFileSync(path('taken'), 'utf8'), existsSync(path('half'))]).toEqual(['old', false]);
  const modes = ['psk', 'key', 'key.pub'].map((name) => statSync(path(name)).mode & 0o077);
  if (isUnix) expect(modes).toEqual([0, 0, 0]);

  const files = { keyFile: path('key'), trustFile: path('key.pub') };
  await expect(loadCredentials(files)).rejects.toThrow('is encrypted');
  expect(await loadCredentials({ ...files, passphrase: 'open sesame' })).toMatchObject({
    mechanism: 'ed25519',
    securityName: 'ship',
  });
  expect(await loadCredentials({ keyFile: path('psk') })).toMatchObject({ mechanism: 'psk' });
});
