import { describe, expect, test } from 'vitest';
import { HOST, range, until } from '../../mocket/helpers.js';
import { properties } from '../fixtures.js';
import { configFile, ON_DISK, runNode } from '../nodes/processes.js';
import { alert, hasData, names, publishAll } from '../nodes/simulation.js';
import { startOnLoopback } from '../nodes/start.js';
import { hasNats, startField, startHub, startServer } from './backbone.js';

const batch = (name) => range(30).map((i) => alert(`${name}${i}`));

async function expectEachOnce(node, ...batches) {
  const all = batches.flatMap(batch).map(({ data }) => data);
  const isComplete = () => node.heard.metadata.every(({ id }) => hasData(node, id));
  await until(() => names(node).length >= all.length && isComplete());
  expect(names(node).sort()).toEqual(all.sort());
  const data = node.heard.metadata.map(({ id }) => String(node.getChunks(id).chunks[0].data));
  expect(data).toEqual(names(node));
}

describe.skipIf(!hasNats)('nothing is lost', () => {
  test('when the server is killed in mid-flow and restarted', async () => {
    const server = await startServer();
    const [a, b] = [await startHub(server, 'a'), await startHub(server, 'b')];
    const field = await startField(b, 'field');
    await publishAll(a, batch('before'));
    await until(() => names(field).length > 0);
    await Promise.all([publishAll(a, batch('during')), server.kill()]);
    await publishAll(a, batch('down'));
    await server.start();
    await expectEachOnce(field, 'before', 'during', 'down');
    expect(a.heard.warning.join()).toContain('and keeps trying');
  });

  test('when a hub is killed with messages that it has not shared, and others that it has not read', async () => {
    const server = await startServer();
    const nats = properties('adaptor.nats.enable=true', `adaptor.nats.servers=${server.url}`);
    const config = configFile('victim', ON_DISK, nats);
    const [victim, other] = await Promise.all([runNode(config), startHub(server, 'other')]);
    const far = await startField(other, 'far');
    await victim.publish(batch('shared'));
    await until(() => names(far).length > 0);
    await server.kill();
    await victim.publish(batch('unshared'));
    await victim.stop('SIGKILL');
    await server.start();
    await publishAll(other, batch('unread'));

    const { port } = await runNode(config);
    const near = await startOnLoopback('near');
    near.addPeer({ host: HOST, port });
    for (const node of [far, near]) await expectEachOnce(node, 'shared', 'unshared', 'unread');
  });
});
