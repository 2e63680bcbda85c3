import { once } from 'node:events';
import { expect, test } from 'vitest';
import { CASTS, coded } from '../vault/helpers.js';
import { accept, dial, failureOf, listen, until } from './helpers.js';

const MOST = 4096;
const AT_ONCE = 128;

test('clients that are never let in give way to one that is, oldest first', async () => {
  const { alpha, bravo, charlie } = await CASTS.psk();
  const patient = { keepAliveTimeout: 600_000, connectTimeout: 0, authenticationTimeout: 600_000 };
  let waiting = 0;
  const authorize = ({ name }) => name === 'alpha' || new Promise(() => waiting++);
  const { server, port } = await listen({ ...patient, credentials: bravo, authorize });
  const reported = once(server, 'clientError');
  const failures: Promise<unknown>[] = [];
  while (failures.length < MOST) {
    do failures.push(failureOf(dial(port, { ...patient, credentials: charlie })));
    while (failures.length % AT_ONCE !== 0 && failures.length > 1);
    await until(() => waiting === failures.length);
  }

  await dial(port, { credentials: alpha });
  expect((await accept(server)).peerIdentity?.name).toBe('alpha');
  expect(await failures[0]).toEqual(coded('PEER_ABORTED'));
  expect((await reported)[0]).toEqual(coded('REFUSED', /over 4096 clients are authenticating/));
}, 300_000);
