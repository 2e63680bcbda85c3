// TLS 1.3 over TCP. A pre-shared key spares it a certificate, and changes only the handshake.

import { once } from 'node:events';
import { connect as createConnection, createServer } from 'node:tls';
import { streamOf } from './tcp.mjs';

const KEY = Buffer.alloc(32, 'not a secret');
/** The fastest suite where the processor has AES instructions. */
const SUITE = { minVersion: 'TLSv1.3', ciphers: 'TLS_AES_128_GCM_SHA256' };

/** @type {import('./framing.mjs').Listen} */
export async function listen({ host, port }, onStream) {
  const options = { ...SUITE, pskCallback: () => KEY };
  const server = createServer(options, (socket) => onStream(streamOf(socket)));
  await once(server.listen(port, host), 'listening');
  return server.address().port;
}

/** @type {import('./framing.mjs').Connect} */
export async function connect({ host, port }) {
  const pskCallback = () => ({ psk: KEY, identity: 'bench' });
  return async () => {
    const socket = createConnection({ host, port, ...SUITE, pskCallback });
    await once(socket, 'secureConnect');
    return streamOf(socket);
  };
}
