import { expect, onTestFinished, test } from 'vitest';
import { pair, range, until } from './helpers.js';

/** Stands for the application's own work, during which the event loop cannot run. */
function block(milliseconds) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Counts steps of a millisecond's work, and the most that ran in one turn of the event loop. */
function countSteps() {
  const steps = { total: 0, inThisTurn: 0, mostInOneTurn: 0 };
  let next: NodeJS.Immediate;
  const turn = () => {
    steps.inThisTurn = 0;
    next = setImmediate(turn);
  };
  turn();
  onTestFinished(() => clearImmediate(next));
  const step = () => {
    block(1);
    steps.total++;
    steps.mostInOneTurn = Math.max(steps.mostInOneTurn, ++steps.inThisTurn);
  };
  return { steps, step };
}

async function pairWithUnread(count) {
  const connection = await pair();
  for (const _ of range(count)) await connection.sender.send('x');
  await connection.client.flush();
  return connection;
}

test('a slow listener lets the event loop turn', async () => {
  const { peer } = await pairWithUnread(200);
  const { steps, step } = countSteps();
  peer.on('message', step);
  await until(() => steps.total === 200);
  expect(steps.mostInOneTurn).toBeLessThan(100);
});

test('a slow loop of receives lets the event loop turn, and never times out on a message at hand', async () => {
  const { peer } = await pairWithUnread(200);
  await peer.getNextMessageSize();
  const { steps, step } = countSteps();
  for (const _ of range(200)) {
    const receiving = peer.receive(1);
    step();
    expect(String(await receiving)).toBe('x');
  }
  expect(steps.mostInOneTurn).toBeLessThan(100);
});

test('a slow loop of sends lets the event loop turn', async () => {
  const { sender } = await pair();
  const { steps, step } = countSteps();
  for (const _ of range(200)) {
    await sender.send('x');
    step();
  }
  expect(steps.mostInOneTurn).toBeLessThan(100);
});

test('a send that follows a spell of work leaves though the event loop never turns', async () => {
  const { sender, peer } = await pair();
  await sender.send('a');
  block(3);
  await sender.send('b');
  // Unlike the statistics, this hands nothing over to the engine.
  const giveUpAt = Date.now() + 30_000;
  while (peer.getCumulativeSizeOfAvailableMessages() < 2 && Date.now() < giveUpAt) block(1);
  expect(peer.getCumulativeSizeOfAvailableMessages()).toBe(2);
});
