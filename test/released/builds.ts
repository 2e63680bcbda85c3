// A build of the package, as a user meets it: its entry points and its commands.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startCommand, whenListening } from '../cli/helpers.js';
import { HOST, newRelay } from '../mocket/helpers.js';

export const LOSSY = { loss: 0.05, reorder: 0.05, duplicate: 0.02, delay: 2 };

export function openBuild(root: string) {
  const manifest = join(root, 'package.json');
  const require = createRequire(manifest);
  const command = join(root, JSON.parse(readFileSync(manifest, 'utf8')).bin.mockets);
  const run = (...words) => startCommand(command, ...words);
  return {
    ...require('mockets'),
    vault: require('mockets/vault'),
    DSPro: require('mockets/dspro').DSPro,
    root,
    run,
    listening: (...words) => whenListening(run(...words)),
  };
}

/** A client of one build and a server of another, through a relay. */
export async function connect({ near, far }, link = {}, clientOptions = {}, serverOptions = {}) {
  const server = new far.ServerMocket(serverOptions);
  onTestFinished(() => server.close());
  const relay = newRelay(await server.listen(0, HOST), link);
  const client = new near.Mocket(clientOptions);
  onTestFinished(() => client.destroy());
  await client.connect(HOST, relay.port);
  const peer = await server.accept();
  onTestFinished(() => peer.destroy());
  return { client, peer, relay };
}
