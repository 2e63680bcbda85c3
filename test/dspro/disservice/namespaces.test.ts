// Real sockets, only ever in network namespaces that the test makes.

import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { oneToMany, RECEIVERS } from '../../../bench/dspro/adaptors/one-to-many.mjs';
import { RadioNet } from '../../../bench/dspro/adaptors/radio-net.mjs';
import { isMet } from '../prerequisite.js';

const canRun = isMet("DisService's socket tests need root, iproute2 and nftables.", RadioNet.check);

function newNet() {
  const net = new RadioNet();
  onTestFinished(() => net.close());
  return net;
}

describe.skipIf(!canRun)('between namespaces', () => {
  // A busy machine repairs twice. The 2.5 MB that it should take is tested on a virtual clock.
  test('ten receivers at 10% loss get 1 MB intact for less than half of ten copies', async () => {
    const result = await oneToMany(newNet(), {
      how: 'disseminate',
      loss: 10,
      bandwidth: 4000,
      config: { contextForwarding: false },
    });
    expect(result.intact).toBe(RECEIVERS);
    expect(Math.min(...result.lostPackets)).toBeGreaterThan(40);
    expect(result.sentBytes).toBeLessThan(5_000_000);
  }, 300_000);

  test.each(['multicast', 'broadcast'])(
    'by %s, a late joiner gets a message whose publisher has gone, and another session does not',
    async (mode) => {
      const net = newNet();
      const disservice = { enabled: true, mode, keepAliveInterval: 200 };
      const start = (nodeId, sessionKey = 'red') =>
        net.start({ config: { nodeId, sessionKey, disservice } });
      const [publisher, holder, outsider] = await Promise.all([
        start('publisher'),
        start('holder'),
        start('outsider', 'blue'),
      ]);
      for (const { ask } of [holder, outsider])
        await ask('subscribe', '*', { groupReliable: true });
      await holder.ask('peers', 1);
      const digest = await publisher.ask('disseminate', 'maps', 20_000);
      await holder.ask('received', 1);
      publisher.child.kill('SIGKILL');
      await once(publisher.child, 'exit');

      const late = await start('late');
      await late.ask('subscribe', 'maps', { groupReliable: true });
      expect(await late.ask('received', 1)).toEqual([digest]);
      expect(await outsider.ask('received', 0)).toEqual([]);
      expect(await outsider.ask('peers', 0)).toEqual([]);
    },
  );
});
