import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { newRelay, range, until } from '../../mocket/helpers.js';
import { configFile, dialling, expectEachOnce, GOING_EAST, runNode } from './processes.js';
import { report } from './simulation.js';

test('a 30-second partition loses nothing and delivers nothing twice', {
  timeout: 180_000,
}, async () => {
  const source = await runNode(configFile('source'));
  const messages = range(120).map((i) =>
    report(`${i}`, 0, i / 300, { data: Buffer.alloc(5000, i) }),
  );
  await source.publish(messages.slice(0, 100));
  const link = newRelay(source.port, { bitsPerSecond: 100_000, delay: 20, loss: 0.05 });
  const mover = await runNode(configFile('mover', dialling(link.port), GOING_EAST));
  await until(() => mover.names().length > 0);

  link.reshape({ outage: true });
  await Promise.all([sleep(30_000), source.publish(messages.slice(100))]);
  await until(() => mover.events('deadPeer').length > 0);
  expect((await mover.call('GET', 'status')).store.bytes).toBeLessThan(100 * 5000);
  link.reshape({ outage: false, bitsPerSecond: 0 });

  await expectEachOnce(mover, messages);
  await source.drained();
  expect(mover.names()).toHaveLength(messages.length);
});
