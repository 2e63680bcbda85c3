import { randomBytes } from 'node:crypto';
import { times } from '../nodes/ground.mjs';

export const RECEIVERS = 10;
export const LENGTH = 1_000_000;

/**
 * One message to ten receivers, under a shared key. Bytes are counted from before the nodes start.
 * @param {import('./radio-net.mjs').RadioNet} net
 * @param {{ how: 'disseminate' | 'publish', loss: number, bandwidth?: number }} settings
 */
export async function oneToMany(net, { how, loss, bandwidth }) {
  const key = randomBytes(32).toString('hex');
  const disservice = { enabled: true, bandwidth };
  const [publisher, ...receivers] = await Promise.all(
    times(1 + RECEIVERS, (i) => net.start({ config: { nodeId: `n${i}`, disservice }, loss, key })),
  );
  await Promise.all(receivers.map(({ ask }) => ask('subscribe', 'maps')));
  await Promise.all([publisher, ...receivers].map(({ ask }) => ask('peers', RECEIVERS)));

  const start = performance.now();
  const digest = await publisher.ask(how, 'maps', LENGTH);
  const received = await Promise.all(receivers.map(({ ask }) => ask('received', 1)));
  return {
    seconds: (performance.now() - start) / 1000,
    sentBytes: net.sentBytes,
    intact: received.filter((digests) => digests.join() === digest).length,
    lostPackets: receivers.map((receiver) => receiver.lostPackets()),
  };
}
