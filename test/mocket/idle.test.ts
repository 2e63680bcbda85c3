import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { accept, dial, listen, pair, range, until } from './helpers.js';

/** How often each of the package's threads has been taken off a core, by its choice or not. */
function contextSwitches() {
  return readdirSync('/proc/self/task')
    .map((task) => readFileSync(`/proc/self/task/${task}/status`, 'utf8'))
    .filter((status) => /^Name:\s+mockets/.test(status))
    .map((status) => status.match(/^State:.*|ctxt_switches:.*/gm).join());
}

test.runIf(process.platform === 'linux').each([1, 3000])(
  'with %i idle connections and no deadline near, one thread sleeps and nothing is sent',
  async (count) => {
    const options = { keepAliveTimeout: 3_600_000, idleTimeout: 0 };
    const { server, port } = await listen(options);
    const ends = [];
    for (const _ of range(count)) ends.push(await dial(port, options), await accept(server));
    const snapshot = () => ({
      packets: ends.reduce((sum, end) => sum + end.getStatistics().getSentPacketCount(), 0),
      threads: contextSwitches(),
    });
    // The handshakes' last acknowledgements take a moment. A thread that polls never passes.
    const isAsleep = async () => {
      const before = snapshot();
      await sleep(300);
      return (
        before.threads[0].includes('sleeping') &&
        JSON.stringify(snapshot()) === JSON.stringify(before)
      );
    };
    await until(isAsleep);
    expect(contextSwitches()).toHaveLength(1);
  },
);

test('an idle connection sends keep-alives, and little else', async () => {
  const keepAliveTimeout = 50;
  const startedAt = performance.now();
  const { client } = await pair({ keepAliveTimeout });
  const statistics = client.getStatistics();
  await until(() => statistics.getSentPacketCount() >= 14);
  const sent = statistics.getSentPacketCount();
  const intervals = (performance.now() - startedAt) / keepAliveTimeout;
  // Each keep-alive may be acknowledged, and a few packets follow the handshake.
  expect(sent).toBeLessThanOrEqual(3 * intervals + 6);
});
