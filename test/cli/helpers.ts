import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { dial, HOST, startNode, until } from '../mocket/helpers.js';

export const COMMAND = 'dist/cli/mockets.js';

export const at = (port) => `${HOST}:${port}`;

/** Starts the built command. A string is split at spaces, and the other words stay whole. */
export const mockets = (words, ...more) => startCommand(COMMAND, words, ...more);

export function startCommand(file, words, ...more) {
  const command = startNode([file, ...words.split(' '), ...more]);
  command.child.stdin.on('error', () => {});
  const says = (pattern) =>
    until(() => {
      const match = command.output.stderr.match(pattern);
      if (!match && command.child.exitCode !== null) expect(command.output.stderr).toMatch(pattern);
      return match;
    });
  const kill = (signal) => {
    command.child.kill(signal);
    return command.ended;
  };
  return { ...command, says, kill };
}

/** The same for a command that listens, once it does. */
export const listening = (words, ...more) => whenListening(mockets(words, ...more));

export async function whenListening(command) {
  const [, port] = await command.says(/Listening on \S+:(\d+) /);
  return { ...command, port: Number(port) };
}

export const jsonLines = (text) => text.split('\n').slice(0, -1).map(JSON.parse);

/** Resolves with the port of a TCP server that allows half-close. */
export async function tcpServer(onSocket) {
  const server = createServer({ allowHalfOpen: true }, (socket) => onSocket(kept(socket)));
  onTestFinished(() => void server.close());
  await once(server.listen(0, HOST), 'listening');
  return server.address().port;
}

export const echo = (socket) => socket.pipe(socket);
export const tcpClient = (port) => kept(connect({ port, host: HOST, allowHalfOpen: true }));

function kept(socket) {
  onTestFinished(() => void socket.destroy());
  return socket.on('error', () => {});
}

/** A client of the test's own, past the greeting of one of the commands' protocols. */
export async function greeted(port, protocol) {
  const mocket = await dial(port);
  await mocket.send(true, true, `mockets ${protocol} 1 0123456789abcdef\n`);
  expect(String(await mocket.receive())).toMatch(`mockets ${protocol} 1 `);
  return mocket;
}
