// Nodes as `dspro run` starts them, driven through their control interface.

import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { temporaryFiles } from '../../config/files.js';
import { HOST, startNode, until } from '../../mocket/helpers.js';
import { properties } from '../fixtures.js';
import { EAST } from './simulation.js';

export const dspro = (...words) => startNode(['dist/cli/dspro.js', ...words]);

export const ON_DISK = 'dspro.persistence.mode=1\n';

export const dialling = (...ports) =>
  properties(`adaptor.mockets.peer.addr=${ports.map((port) => `${HOST}:${port}`)}`);

export const GOING_EAST = properties(
  'localNodeContext.rankThreshold=3',
  'nodePath.current=true',
  ...EAST.flatMap(({ latitude, longitude }, i) => [
    `nodePath.waypoint.${i}.latitude=${latitude}`,
    `nodePath.waypoint.${i}.longitude=${longitude}`,
  ]),
);

export function configFile(nodeId, ...more) {
  const own = properties(`node.id=${nodeId}`, 'adaptor.mockets.port=0', `mockets.netIFs=${HOST}`);
  return temporaryFiles({ 'node.properties': own + more.join('') })('node.properties');
}

export async function runNode(config, ...flags) {
  const command = dspro('run', '--json', '--config', config, ...flags);
  const log = [];
  createInterface(command.child.stdout).on('line', (line) => log.push(JSON.parse(line)));
  const events = (name) => log.filter(({ event }) => event === name);
  await until(() => events('ready').length > 0 || command.child.exitCode !== null);
  expect(events('ready'), command.output.stderr).toHaveLength(1);
  const { url, token } = JSON.parse(readFileSync(`${config}.control`, 'utf8'));

  async function call(method, path, body = undefined) {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${url}/v1/${path}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    expect(response.status, String(bytes)).toBe(200);
    return path.startsWith('data/') ? bytes : JSON.parse(String(bytes));
  }
  const received = () => events('metadata').filter(({ queryId }) => queryId !== 'loopback');

  return {
    ...command,
    config,
    port: events('ready')[0].addresses.mockets[0].port,
    events,
    call,
    received,
    names: () => received().map(({ metadata }) => metadata.dataName),
    publish: (messages) =>
      Promise.all(
        messages.map((message) =>
          call('POST', 'messages', {
            ...message,
            data: Buffer.from(message.data).toString('base64'),
          }),
        ),
      ),
    /** Resolves once nothing waits or is in flight, on any link. */
    async drained() {
      const isIdle = async () => {
        const { peers, links } = await call('GET', 'status');
        return (
          peers.every(({ queued }) => queued === 0) &&
          links.every(({ requests, inFlight }) => requests + inFlight.count === 0)
        );
      };
      await expect.poll(isIdle, { timeout: 50_000 }).toBe(true);
    },
    stop(signal = 'SIGTERM') {
      command.child.kill(signal);
      return command.ended;
    },
  };
}

/** Waits for the messages, and checks their data and that nothing else or more has come. */
export async function expectEachOnce(node, messages) {
  await until(() => node.names().length >= messages.length);
  for (const { id, metadata } of node.received()) {
    const { data } = messages.find((each) => each.metadata.dataName === metadata.dataName);
    expect((await node.call('GET', `data/${id}`)).equals(Buffer.from(data))).toBe(true);
  }
  expect(node.names().toSorted()).toEqual(
    messages.map(({ metadata }) => metadata.dataName).toSorted(),
  );
}
