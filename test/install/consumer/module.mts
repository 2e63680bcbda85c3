import { Mocket, MocketError, type Outcome, ServerMocket } from 'mockets';
import { DSPro } from 'mockets/dspro';
import { Relay } from 'mockets/sim';
import { Acceptor } from 'mockets/transport';
import { Vault } from 'mockets/vault';

const authData = new Uint8Array(32);
const acquired = await new Vault().acquireCredentials({
  mechanism: 'psk',
  securityName: 'a',
  authData,
});
await using server = new ServerMocket({ credentials: acquired.credentials });
const relay = new Relay(await server.listen(0, '127.0.0.1'), { loss: 0.1 });

const mocket = new Mocket();
await mocket.connect('127.0.0.1', relay.port);
mocket.on('close', (error) => error instanceof MocketError && console.log(error.code));
export const outcome: Outcome = await mocket.getSender(true, true).deliver('hello', { tag: 1 });
export const url: string = (await Acceptor.listen('mockets://127.0.0.1:0')).url;

const node = await DSPro.start({ nodeId: 'base' });
export const id: string = await node.addMessage({ group: 'reports', metadata: {} });

// @ts-expect-error: a priority is a number
await mocket.send(true, true, 'hello', { priority: 'high' });
// @ts-expect-error: a message needs a group
await node.addMessage({ metadata: {} });
