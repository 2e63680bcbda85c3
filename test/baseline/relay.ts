import { Chunk, decode, isHandshake } from '../../bench/baseline/src/codec.js';
import { openSocket } from '../../bench/baseline/src/udp.js';
import { seededRandom } from './scripted.js';

const HOST = '127.0.0.1';
const PORT_OFFSETS = { [Chunk.CookieAck]: 18, [Chunk.SimpleConnectAck]: 42 };

/**
 * Carries one client's datagrams over loopback, losing a seeded share and those that `drop` picks.
 * It puts its own port in the server's announcement, so that the connection stays on it.
 */
export async function startRelay(listeningPort, { loss = 0, seed = 1, drop = () => false } = {}) {
  const [front, back] = [await openSocket(0, HOST), await openSocket(0, HOST)];
  const random = seededRandom(seed);
  const relay = {
    port: front.address().port,
    connectionPort: 0,
    dropped: 0,
    close() {
      front.close();
      back.close();
    },
  };
  const forward = (socket, bytes, packet, port) => {
    if (random() < loss || drop(packet)) relay.dropped++;
    else socket.send(bytes, port, HOST);
  };
  let clientPort = 0;
  front.on('message', (bytes, from) => {
    const packet = decode(bytes);
    clientPort = from.port;
    forward(back, bytes, packet, isHandshake(packet.main) ? listeningPort : relay.connectionPort);
  });
  back.on('message', (bytes) => {
    const packet = decode(bytes);
    const offset = PORT_OFFSETS[packet.main];
    if (offset) {
      relay.connectionPort = bytes.readUInt16BE(offset);
      bytes.writeUInt16BE(relay.port, offset);
    }
    forward(front, bytes, packet, clientPort);
  });
  return relay;
}
