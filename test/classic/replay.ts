// Plays one side of a recorded IHMC conversation to our engine, over loopback.

import { Chunk, decode, isHandshake } from '../../bench/baseline/src/codec.js';
import { datagram } from '../baseline/scripted.js';
import { accept, HOST, listen, newMocket, udpSocket, until } from '../mocket/helpers.js';

const BODY = 18;
const OPENING_SIZE = 24;
/** Where a server's replies hold the client's tag, and the connection's port. */
const TAG_OFFSETS = { [Chunk.InitAck]: 58, [Chunk.SimpleConnectAck]: 60 };
const PORT_OFFSETS = { [Chunk.CookieAck]: BODY, [Chunk.SimpleConnectAck]: BODY + OPENING_SIZE };

/** A socket that keeps what it hears. */
async function newPlayer() {
  const socket = await udpSocket();
  const heard = [];
  socket.on('message', (bytes, { port }) => heard.push({ ...decode(bytes), port }));
  return {
    heard,
    port: socket.address().port,
    send: (bytes, port) => new Promise((sent) => socket.send(bytes, port, HOST, sent)),
    hear: (matches) => until(() => heard.find(matches)),
  };
}

const ofType = (type) => (packet) => packet.main === type;

function scriptOf({ datagrams }, side) {
  return datagrams
    .filter(({ from, dropped }) => from === side && !dropped)
    .map(({ bytes }) => ({ ...decode(bytes), bytes: Buffer.from(bytes) }));
}

/** Sends the rest of a script. Where it answers a Shutdown, our end first has to send one. */
async function playOut(script, mocket, player, send) {
  let isClosing = false;
  for (const packet of script) {
    if (packet.main === Chunk.ShutdownAck && !isClosing) {
      mocket.close().catch(() => {});
      await player.hear(ofType(Chunk.Shutdown));
    }
    isClosing ||= packet.main === Chunk.Shutdown || packet.main === Chunk.ShutdownAck;
    await send(packet);
  }
}

/** The recorded client, as far as its request for a connection, with our server's cookie. */
export async function knock(capture, { server, port }) {
  const player = await newPlayer();
  const script = scriptOf(capture, 'client');
  const send = ({ bytes }) => player.send(bytes, port);
  const isTwoWay = script[0].main === Chunk.SimpleConnect;
  await send(script.shift());
  if (!isTwoWay) {
    const { body } = await player.hear(ofType(Chunk.InitAck));
    const echoes = script.filter(ofType(Chunk.CookieEcho));
    for (const { bytes } of echoes) body.copy(bytes, BODY, OPENING_SIZE);
    for (const packet of script.splice(0, script.indexOf(echoes[0]) + 1)) await send(packet);
  }

  /** Answers the Timestamp with which our server makes a two-way client prove its address. */
  const prove = async () => {
    const { timestamp } = await player.hear((packet) => packet.timestamp !== undefined);
    await send({ bytes: datagram({ validation: script[0].validation, timestampAck: timestamp }) });
  };
  return { player, script, send, isTwoWay, prove, server };
}

/** Resolves with our server's end, once the recorded client has said everything. */
export async function replayClient(capture) {
  const { player, script, send, isTwoWay, prove, server } = await knock(capture, await listen());
  await player.hear(ofType(isTwoWay ? Chunk.SimpleConnectAck : Chunk.CookieAck));
  if (isTwoWay) {
    await send(script.shift());
    await prove();
  }
  const mocket = await accept(server);
  await playOut(script, mocket, player, send);
  return mocket;
}

/** Resolves with our client, once the recorded server has said everything. */
export async function replayServer(capture) {
  const [listener, player] = [await newPlayer(), await newPlayer()];
  const script = scriptOf(capture, 'server');
  const isTwoWay = script[0].main === Chunk.SimpleConnectAck;
  const mocket = newMocket({ useTwoWayHandshake: isTwoWay });
  const connecting = mocket.connect(HOST, listener.port);
  const request = await listener.hear(() => true);
  for (const { main, bytes } of script) {
    if (TAG_OFFSETS[main]) bytes.writeUInt32BE(request.validation, TAG_OFFSETS[main]);
    if (PORT_OFFSETS[main]) bytes.writeUInt16BE(player.port, PORT_OFFSETS[main]);
  }
  const send = ({ main, bytes }) =>
    (isHandshake(main) ? listener : player).send(bytes, request.port);
  for (const packet of script.splice(0, script.findIndex(({ main }) => PORT_OFFSETS[main]) + 1)) {
    if (packet.main === Chunk.CookieAck) await listener.hear(ofType(Chunk.CookieEcho));
    await send(packet);
  }
  await connecting;
  await playOut(script, mocket, player, send);
  return mocket;
}
