// Talking to the processes of a measurement.

import { once } from 'node:events';

/**
 * The child's next message. Rejects if it ends first.
 * @param {import('node:child_process').ChildProcess} child
 * @param {unknown} [question]
 */
export async function answerOf(child, question) {
  const settled = new AbortController();
  const { signal } = settled;
  if (question !== undefined) child.send(question);
  const [answer] = await Promise.race([
    once(child, 'message', { signal }),
    once(child, 'exit', { signal }).then(() => {
      throw new Error('A process of the measurement has ended early.');
    }),
  ]).finally(() => settled.abort());
  return answer;
}

/**
 * In a child: sends the parent a message, and resolves with its next one.
 * @param {unknown} message
 */
export async function tellParent(message) {
  if (process.listenerCount('disconnect') === 0) process.on('disconnect', () => process.exit());
  process.send(message);
  const [reply] = await once(process, 'message');
  return reply;
}
