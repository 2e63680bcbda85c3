import { describe, expect, test } from 'vitest';
import { properties } from '../dspro/fixtures.js';
import { configFile, expectEachOnce, runNode } from '../dspro/nodes/processes.js';
import { alert } from '../dspro/nodes/simulation.js';
import { until } from '../mocket/helpers.js';
import { hasKerberos, REALM, useKdc } from '../vault/kdc.js';
import { at, listening, mockets } from './helpers.js';

describe.skipIf(!hasKerberos)('with Kerberos', () => {
  const kdc = useKdc();

  /** Serves one word to the principal shore. */
  async function listenAsShip() {
    const words = `listen ${at(0)} --allow shore@${REALM} --keytab`;
    const listener = await listening(words, await kdc.keytab('ship'));
    listener.child.stdin.end('secret');
    const call = (flags, ...files) => {
      const caller = mockets(`connect ${at(listener.port)} ${flags}`, ...files);
      caller.child.stdin.end();
      return caller.ended;
    };
    return { listener, call };
  }

  test.each([
    ['a keytab', async () => ['--keytab', await kdc.keytab('shore')]],
    ['a ticket cache', async () => ['--ticket-cache', await kdc.ticketCache('shore')]],
    [
      'the tickets from kinit',
      async () => {
        await kdc.run('kinit', ['-k', '-t', await kdc.keytab('shore'), 'shore']);
        return ['--kerberos'];
      },
    ],
  ])('a client proves its name by %s', async (_, flags) => {
    const { listener, call } = await listenAsShip();
    const result = await call('--target-name ship', ...(await flags()));
    expect(result).toMatchObject({ code: 0, stdout: 'secret' });
    expect((await listener.ended).stderr).toContain(`Connection from shore@${REALM} at `);
  });

  test('a client that is not allowed, or names the wrong server or none, gets one line', async () => {
    const { call } = await listenAsShip();
    const [shore, tender] = await Promise.all(['shore', 'tender'].map((name) => kdc.keytab(name)));
    const refusal = (cause) => ({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(`^error: .*${cause}.*\\n$`),
    });
    const results = await Promise.all([
      call('--target-name ship --keytab', tender),
      call('--target-name tender --keytab', shore),
      call('--keytab', shore),
    ]);
    expect(results).toEqual([
      refusal('did not accept'),
      refusal('did not accept'),
      refusal('target'),
    ]);
  });

  test('DSPro nodes take their principals as their ids', async () => {
    const start = async (name, ...lines) => {
      const keytab = `credentials.keytab=${await kdc.keytab(name)}`;
      return runNode(configFile('', properties(keytab, ...lines)));
    };
    const ship = await start('ship');
    const shore = await start('shore', `adaptor.mockets.peer.addr=ship@${at(ship.port)}`);
    await until(() => ship.events('newPeer').length > 0);
    expect(ship.events('newPeer')).toMatchObject([{ nodeId: `shore@${REALM}` }]);
    await ship.publish([alert('news')]);
    await expectEachOnce(shore, [alert('news')]);
  });
});
