import { DSPro } from 'mockets/dspro';

const hub = await DSPro.start({
  nodeId: 'hub',
  mockets: { port: 0, interfaces: ['127.0.0.1'] },
  // Nothing listens there, should the client be there after all.
  nats: { enabled: true, servers: ['nats://127.0.0.1:1'] },
});
await hub.close();
