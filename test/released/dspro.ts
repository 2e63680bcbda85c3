import { hash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RadioNet } from '../../bench/dspro/adaptors/radio-net.mjs';
import { temporaryFiles } from '../config/files.js';
import { EQUATOR } from '../dspro/fixtures.js';
import { hasNats, startServer } from '../dspro/nats/backbone.js';
import { isMet } from '../dspro/prerequisite.js';
import { HOST, KiB, pattern, until } from '../mocket/helpers.js';

const hasNamespaces = isMet('DisService needs root, iproute2 and nftables.', RadioNet.check);

const ON_LOOPBACK = { enabled: true, port: 0, interfaces: [HOST] };
const CHUNKS = [pattern(300 * KiB), Buffer.from('detail')];

async function start({ DSPro }, nodeId, config = {}) {
  const node = await DSPro.start({ nodeId, mockets: ON_LOOPBACK, ...config });
  onTestFinished(() => node.close());
  return node;
}

/** It has no place, and so is of use to every node. */
function publish(node, dataName) {
  const metadata = { dataName, importance: 5 };
  return node.addChunkedMessage({ group: 'g', objectId: dataName, metadata, chunks: CHUNKS });
}

async function expectToCross(from, to, name) {
  const id = await publish(from, name);
  const { metadata } = await until(() => to.getMetadata(id));
  expect(metadata).toMatchObject({ dataName: name });
  expect((await to.getData(id)).equals(CHUNKS[0])).toBe(true);
  expect(String((await to.requestMoreChunks(id)).chunks[1].data)).toBe('detail');
}

export function testAdaptors({ near, far }) {
  test.each(['mockets', 'tcp'])('trades contexts and messages over %s', async (adaptor) => {
    const b = await start(far, 'b', { [adaptor]: ON_LOOPBACK });
    const route = { id: 'main', waypoints: EQUATOR, current: true };
    const a = await start(near, 'a', { [adaptor]: ON_LOOPBACK, route });
    a.addPeer({ host: HOST, port: b.addresses[adaptor][0].port, adaptor });
    const path = await until(() => b.getNodeContext('a')?.parts.path);
    expect(path.waypoints).toMatchObject(EQUATOR);
    await expectToCross(a, b, 'question');
    await expectToCross(b, a, 'answer');
    expect(a.getStatus().links).toMatchObject([{ adaptor }]);
  });

  test.skipIf(!hasNats)('publishes from hub to hub over NATS', async () => {
    const nats = { enabled: true, servers: [(await startServer()).url] };
    await expectToCross(await start(near, 'a', { nats }), await start(far, 'b', { nats }), 'news');
  });

  test.skipIf(!hasNamespaces)(
    'disseminates and publishes over DisService, under loss',
    async () => {
      const net = new RadioNet();
      onTestFinished(() => net.close());
      const disservice = { enabled: true, keepAliveInterval: 200, bandwidth: 4000 };
      const station = ({ root }, nodeId) =>
        net.start({ config: { nodeId, disservice }, loss: 10, root });
      const [a, b] = await Promise.all([station(near, 'a'), station(far, 'b')]);
      await b.ask('subscribe', 'maps', { groupReliable: true });
      expect([await a.ask('peers', 1), await b.ask('peers', 1)]).toEqual([['b'], ['a']]);
      const digests = [
        await a.ask('disseminate', 'maps', 50_000),
        await a.ask('publish', 'g', 50_000),
      ];
      expect((await b.ask('received', 2)).sort()).toEqual(digests.sort());
    },
  );
}

export function testStore(release, checkout) {
  const contentsOf = (node, ids) =>
    ids.map((id) => [
      node.getMetadata(id),
      node.getChunks(id).chunks.map(({ data }) => hash('sha256', data)),
    ]);

  /** A closed store with a message of its node's own and one from a peer, and what it holds. */
  async function storeOf(build) {
    const config = { storage: { persistent: true, file: temporaryFiles({})('node.sqlite') } };
    const [node, peer] = [await start(build, 'a', config), await start(build, 'b')];
    node.addPeer({ host: HOST, port: peer.addresses.mockets[0].port });
    await expectToCross(peer, node, 'theirs');
    const ids = [await publish(node, 'ours'), ...node.getDSProIds('theirs')];
    const contents = contentsOf(node, ids);
    await Promise.all([node.close(), peer.close()]);
    return { config, ids, contents };
  }

  async function expectWhole(node, { ids, contents }) {
    expect(ids).toHaveLength(2);
    expect(contentsOf(node, ids)).toMatchObject(contents);
    for (const id of ids) expect((await node.getData(id)).equals(CHUNKS[0])).toBe(true);
    expect(ids).not.toContain(await publish(node, 'next'));
    await node.close();
  }

  test('of the release opens whole in the checkout', async () => {
    const store = await storeOf(release);
    await expectWhole(await start(checkout, 'a', store.config), store);
  });

  describe.each([
    ['made', () => storeOf(checkout)],
    [
      'taken over',
      async () => {
        const store = await storeOf(release);
        await (await start(checkout, 'a', store.config)).close();
        return store;
      },
    ],
  ])('that the checkout has %s', (_, makeStore) => {
    test('opens whole in the release, or is refused and left untouched', async () => {
      const store = await makeStore();
      const folder = dirname(store.config.storage.file);
      const files = () =>
        readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'base64')]);
      const before = files();
      const outcome = await start(release, 'a', store.config).catch((error) => error);
      if (outcome instanceof release.DSPro) return expectWhole(outcome, store);
      expect(outcome).toMatchObject({
        code: 'ERR_MOCKET_STORE',
        message: expect.stringContaining('has format'),
      });
      expect(files()).toEqual(before);
    });
  });
}
