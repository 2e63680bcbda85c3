// Both ends prove their names with Ed25519 keys, and a stranger is turned away. Real nodes keep
// their keys in files: see `mockets keygen` and `loadCredentials`.

import { Mocket, ServerMocket } from 'mockets';
import { generateEd25519Key, Vault } from 'mockets/vault';

const [base, scout, stranger] = ['base', 'scout', 'stranger'].map((name) =>
  generateEd25519Key(name),
);

async function credentialsOf({ privateKey }, trustedKey) {
  const authData = { privateKey, trusted: trustedKey.trustLine };
  return (await new Vault().acquireCredentials({ mechanism: 'ed25519', authData })).credentials;
}

const server = new ServerMocket({ credentials: await credentialsOf(base, scout) });
server.on('clientError', ({ message }) => console.log(`the server says: ${message}`));
const port = await server.listen(0, '127.0.0.1');

const intruder = new Mocket({ credentials: await credentialsOf(stranger, base) });
await intruder.connect('127.0.0.1', port).catch(({ code }) => console.log(`stranger: ${code}`));

const client = new Mocket({ credentials: await credentialsOf(scout, base), targetName: 'base' });
await client.connect('127.0.0.1', port);
const peer = await server.accept();
console.log(`${peer.peerIdentity.name} is connected to ${client.peerIdentity.name}`);

await Promise.all([client.close(), server.close()]);
