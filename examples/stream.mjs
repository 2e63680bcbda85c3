// Code that was written for TCP sockets runs on streams: here, a server that compresses.

import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGzip, gunzipSync } from 'node:zlib';
import { StreamMocket, StreamServerMocket } from 'mockets';

const server = new StreamServerMocket({ allowHalfOpen: true });
const port = await server.listen(0, '127.0.0.1');
const serving = server.accept().then((stream) => pipeline(stream, createGzip(), stream));

const client = await StreamMocket.connect('127.0.0.1', port);
client.end('there and back again');
console.log(String(gunzipSync(await buffer(client))));

await serving;
await server.close();
