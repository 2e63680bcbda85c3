import { MocketError } from 'mockets';
import { Acceptor, CommFailure, Connector, TransportBuffer } from 'mockets/transport';
import { Vault } from 'mockets/vault';
import { expect, test } from 'vitest';

test.each([
  'udp://127.0.0.1:1',
  '127.0.0.1:1',
  'tcp://127.0.0.1',
  'tcp://127.0.0.1:70000',
  'tcp://127.0.0.1:1/path',
  'mockets://user@127.0.0.1:1',
])('%s is not a transport URL', async (url) => {
  const error = new TypeError(`url must be mockets://HOST:PORT or tcp://HOST:PORT, not '${url}'`);
  await expect(Connector.connect(url)).rejects.toThrow(error);
  await expect(Acceptor.listen(url)).rejects.toThrow(error);
});

test("TCP refuses a Mocket's options, which it could not honour", async () => {
  await expect(Acceptor.listen('tcp://127.0.0.1:0', { wire: 'sealed' })).rejects.toThrow(
    'the option wire does not apply to tcp://',
  );
});

test('Mockets takes credentials, and the info says who the peer is', async () => {
  const as = (securityName) =>
    new Vault().acquireCredentials({
      mechanism: 'psk',
      securityName,
      authData: Buffer.alloc(32, 7),
    });
  const [ship, shore] = await Promise.all(['ship', 'shore'].map(as));
  const acceptor = await Acceptor.listen('mockets://127.0.0.1:0', {
    credentials: ship.credentials,
  });
  const near = await Connector.connect(acceptor.url, { credentials: shore.credentials });
  const far = await acceptor.accept();
  expect([near, far].map((end) => end.getInfo().peerIdentity.name)).toEqual(['ship', 'shore']);
  await Promise.all([near, far, acceptor].map((each) => each.close()));
});

test('a buffer shares the bytes that it is given, and keeps its position within them', () => {
  const bytes = Uint8Array.of(1, 2, 3, 4);
  const buffer = new TransportBuffer(bytes.subarray(1));
  buffer.data[0] = 9;
  buffer.position = 2;
  expect([bytes[1], buffer.remaining, buffer.isFull()]).toEqual([9, 1, false]);
  expect(() => Object.assign(buffer, { position: 4 })).toThrow(RangeError);
  expect(() => new TransportBuffer(-1)).toThrow(RangeError);
  expect(() => new TransportBuffer([1])).toThrow(TypeError);
});

test('not every MocketError is a CommFailure', () => {
  expect(new MocketError('ERR_MOCKET_CLOSED', '')).not.toBeInstanceOf(CommFailure);
});
