import { once } from 'node:events';
import { StreamMocket, StreamServerMocket } from 'mockets';
import { onTestFinished } from 'vitest';
import { HOST, newRelay } from '../mocket/helpers.js';

export function owned(stream) {
  onTestFinished(() => void stream.resetAndDestroy());
  return stream;
}

export async function listenForStreams(options?) {
  const server = new StreamServerMocket(options);
  onTestFinished(() => server.close());
  return { server, port: await server.listen(0, HOST) };
}

/** With a `link` they talk through a relay. */
export async function streamPair(options = {}, link?) {
  const { server, port } = await listenForStreams(options);
  const relay = link && newRelay(port, link);
  const client = owned(await StreamMocket.connect(HOST, relay?.port ?? port, options));
  return { client, peer: owned(await server.accept()), port, relay };
}

/** Reads to the end. Unlike `for await`, it leaves the writing side alone. */
export async function readAll(stream) {
  const chunks = [];
  stream.on('data', (chunk) => chunks.push(chunk));
  await once(stream, 'end');
  return Buffer.concat(chunks);
}

export const readText = async (stream) => String(await readAll(stream));

/** Resolves with the `close` event's argument. Unlike `once`, it does not reject at an error. */
export const closed = (stream) => new Promise((resolve) => stream.once('close', resolve));
