import { type Address, StreamMocket, StreamServerMocket } from '../../mocket/index.js';
import type { Plugin } from '../plugin.js';

export const mockets: Plugin = {
  id: 'mockets',
  /** "MOCK" in ASCII. The OMG has not assigned it. */
  tag: 0x4d4f434b,

  connect: (host, port, options) =>
    StreamMocket.connect(host, port, { ...options, allowHalfOpen: true }),

  async listen(host, port, { signal, ...options }) {
    const server = new StreamServerMocket({ ...options, allowHalfOpen: true });
    await server.listen(port, host, { signal });
    return {
      address: server.address() as Address,
      accept: (options) => server.accept(options),
      close: () => server.close(),
    };
  },
};
