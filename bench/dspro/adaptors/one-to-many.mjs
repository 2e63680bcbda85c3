import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { times } from '../nodes/ground.mjs';

export const RECEIVERS = 10;
const LENGTH = 1_000_000;
const PAUSE = 500;
const MAX_PAUSES = 40;
const QUIET_BYTES = 4000;

/**
 * One message to ten receivers, under a shared key. `sentBytes` counts from before the nodes start,
 * and `meetingBytes` is what they had sent by the time that the channel fell quiet.
 * @param {import('./radio-net.mjs').RadioNet} net
 * @param {{ how: 'disseminate' | 'publish', loss: number, bandwidth?: number, config?: object }} settings
 */
export async function oneToMany(net, { how, loss, bandwidth, config }) {
  const key = randomBytes(32).toString('hex');
  const disservice = { enabled: true, bandwidth };
  const [publisher, ...receivers] = await Promise.all(
    times(1 + RECEIVERS, (i) =>
      net.start({ config: { ...config, nodeId: `n${i}`, disservice }, loss, key }),
    ),
  );
  await Promise.all(receivers.map(({ ask }) => ask('subscribe', 'maps')));
  await Promise.all([publisher, ...receivers].map(({ ask }) => ask('peers', RECEIVERS)));

  let meetingBytes = 0;
  for (let i = 0; i < MAX_PAUSES && net.sentBytes - meetingBytes > QUIET_BYTES; i++) {
    meetingBytes = net.sentBytes;
    await sleep(PAUSE);
  }

  const start = performance.now();
  const digest = await publisher.ask(how, 'maps', LENGTH);
  const received = await Promise.all(receivers.map(({ ask }) => ask('received', 1)));
  return {
    seconds: (performance.now() - start) / 1000,
    meetingBytes,
    sentBytes: net.sentBytes,
    intact: received.filter((digests) => digests.join() === digest).length,
    lostPackets: receivers.map((receiver) => receiver.lostPackets()),
  };
}
