import { Mocket, ServerMocket } from '../../../dist/mocket/index.js';
import { send } from '../traffic/source.mjs';

/** @type {import('../end.mjs').Listen} */
export async function listen({ receiver, port }, onMessage) {
  const server = new ServerMocket();
  await server.listen(port, receiver);
  server.accept().then(async (peer) => {
    for await (const message of peer) onMessage(message);
  });
}

/** @type {import('../end.mjs').Connect} */
export async function connect({ receiver, port, workload }) {
  const mocket = new Mocket();
  await mocket.connect(receiver, port);
  const sequenced = mocket.getSender(true, true);
  const unsequenced = mocket.getSender(true, false);
  const outlet = {
    bulk: (message) => sequenced.send(message),
    urgent: (message) => unsequenced.send(message, { priority: 255 }),
    update: (message, track) => unsequenced.replace(message, track + 1),
  };
  return (span) => send(outlet, workload, span);
}
