import { once } from 'node:events';
import { expect, test } from 'vitest';
import {
  accept,
  closeOf,
  dial,
  endOutage,
  failureOf,
  HOST,
  listen,
  newMocket,
  newRelay,
  newServer,
  pattern,
  receiveTexts,
  relayedPair,
  textsUntilClosed,
  until,
} from './helpers.js';

const keepAliveTimeout = 25;

/** For a client with listeners already on, since a stalled machine can bring an early warning. */
async function connectThenCut(client) {
  const { server, port } = await listen({ keepAliveTimeout });
  const relay = newRelay(port);
  await client.connect(HOST, relay.port);
  const peer = await accept(server);
  relay.reshape({ outage: true });
  return { relay, peer };
}

test('an outage brings one unreachable event, repeated warnings, then reachable', async () => {
  const client = newMocket({ keepAliveTimeout });
  const log = [];
  client.on('unreachable', () => log.push('unreachable'));
  client.on('reachable', () => log.push('reachable'));
  const silences = [];
  client.setStatusListener({
    peerUnreachableWarning: (silence) => {
      log.push('warning');
      silences.push(silence);
    },
    peerReachable: () => log.push('back'),
  });
  const { relay, peer } = await connectThenCut(client);
  await until(() => silences.length >= 3);
  relay.reshape({ outage: false });
  await client.send(true, true, 'survived');
  await until(() => log.includes('back'));
  expect(await receiveTexts(peer, 1)).toEqual(['survived']);
  expect(Math.min(...silences)).toBeGreaterThanOrEqual(2 * keepAliveTimeout);
  // A stalled machine is a silence too, so there may be more than one.
  expect(log.join(' ')).toMatch(
    /^(unreachable( warning)+ reachable back ?)+(unreachable( warning)+)?$/,
  );
});

test('a status listener that returns true closes the connection', async () => {
  const { client, sender } = await relayedPair({ outage: true }, { keepAliveTimeout });
  await sender.send('never arrives');
  client.setStatusListener({ peerUnreachableWarning: () => true });
  expect(await closeOf(client)).toMatchObject({
    code: 'ERR_MOCKET_LINGER_TIMEOUT',
    undelivered: 1,
  });
});

test('null removes the status listener', async () => {
  const client = newMocket({ keepAliveTimeout });
  client.setStatusListener({ peerUnreachableWarning: () => true });
  client.setStatusListener(null);
  await Promise.all([once(client, 'unreachable'), connectThenCut(client)]);
  expect(client.isConnected()).toBe(true);
});

test('the idle timeout ends a connection whose peer is gone', async () => {
  const { server, port } = await listen();
  const relay = newRelay(port);
  const client = await dial(relay.port, { idleTimeout: 300 });
  relay.reshape({ outage: true });
  await server.close();
  const error = await closeOf(client);
  expect(error).toMatchObject({ code: 'ERR_MOCKET_IDLE_TIMEOUT', undelivered: 0 });
  await expect(textsUntilClosed(client)).rejects.toBe(error);
});

test('a restarted server with the same resetSecret resets its old clients', async () => {
  const options = { resetSecret: pattern(32) };
  const { server, client, sender, peer, relay } = await relayedPair({ outage: true }, options);
  const port = server.getLocalPort();
  await server.close();
  peer.destroy();
  await newServer(options).listen(port, HOST);
  const closed = closeOf(client);
  const sending = failureOf(sender.deliver(pattern(200)));
  await endOutage(relay);
  expect(await closed).toMatchObject({ code: 'ERR_MOCKET_RESET' });
  await sending;
});
