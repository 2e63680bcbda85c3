// One node of a RadioNet, which does what its parent asks.

import { createHash, randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { tellParent } from '../nodes/children.mjs';

if (!process.send || Object.keys(networkInterfaces()).some((name) => name !== 'radio')) {
  throw new Error('A station runs only in a namespace that a RadioNet has made.');
}

const { config, key, root } = JSON.parse(process.argv[2]);
const require = createRequire(`${root}/package.json`);
const { DSPro } = require('mockets/dspro');
const { Vault } = require('mockets/vault');
const request = { mechanism: 'psk', securityName: config.nodeId };
const { credentials } = key
  ? await new Vault().acquireCredentials({ ...request, authData: Buffer.from(key, 'hex') })
  : {};
const node = await DSPro.start(config, { credentials });

const digestOf = (data) => createHash('sha256').update(data).digest('hex');
const received = [];
node.on('warning', () => {});
node.on('disseminated', ({ data }) => received.push(digestOf(data)));
node.on('metadata', async ({ id }) => received.push(digestOf(await node.getData(id, 0))));

const commands = {
  subscribe: (...words) => node.subscribe(...words),
  async disseminate(group, length) {
    const data = randomBytes(length);
    await node.disseminateMessage({ group, data });
    return digestOf(data);
  },
  async publish(group, length) {
    const data = randomBytes(length);
    await node.addMessage({ group, data, metadata: { importance: 5 } });
    return digestOf(data);
  },
  /** These two wait for at least `count`. */
  async peers(count) {
    while (node.getPeerList().length < count) await sleep(20);
    return node.getPeerList().sort();
  },
  async received(count) {
    while (received.length < count) await sleep(20);
    return received;
  },
};

for (let answer = 'ready'; ; ) {
  const [name, ...words] = await tellParent(answer);
  answer = (await commands[name](...words)) ?? null;
}
