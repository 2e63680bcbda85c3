// The demo's second process. It checks and times what arrives, and reports to its parent.

import { createHash } from 'node:crypto';
import { ServerMocket } from 'mockets';
import { CHECKSUM, CHUNK, now, POSITION, stampOf, URGENT } from './messages.mjs';

/**
 * @typedef {{ count: number, p50: number, p99: number }} Spread
 * @typedef {object} Report
 * @property {number} elapsed Milliseconds from the connection to the latest part of the file.
 * @property {number} fileBytes
 * @property {{ sent: string, received: string }} [checksums] Once the file is complete.
 * @property {Spread} urgent From the send call to arrival.
 * @property {Spread} positionAge Of the newest position known, sampled at a steady rate.
 */

const REPORT_INTERVAL = 100;
const AGE_SAMPLE_INTERVAL = 7;

/**
 * @param {number[]} samples
 * @returns {Spread}
 */
function spreadOf(samples) {
  samples.sort((a, b) => a - b);
  const percentile = (share) => samples[Math.ceil(samples.length * share) - 1] ?? 0;
  return { count: samples.length, p50: percentile(0.5), p99: percentile(0.99) };
}

// Ctrl-C reaches both processes. The parent ends this one, even by dying.
process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit());
process.on('error', () => process.exit(1));

const server = new ServerMocket();
process.send({ port: await server.listen(0, '127.0.0.1') });
const mocket = await server.accept();
await server.close();

const startedAt = now();
const hash = createHash('sha256');
const file = { elapsed: 0, fileBytes: 0, checksums: undefined };
const urgentDelays = [];
const positionAges = [];
/** @type {number | undefined} */
let newestPosition;

/** @returns {Report} */
function report() {
  return { ...file, urgent: spreadOf(urgentDelays), positionAge: spreadOf(positionAges) };
}

const reporting = setInterval(() => process.send(report()), REPORT_INTERVAL);
setInterval(() => {
  if (newestPosition && !file.checksums) positionAges.push(now() - newestPosition);
}, AGE_SAMPLE_INTERVAL);

mocket.on('message', (message) => {
  const body = message.subarray(1);
  switch (message[0]) {
    case CHUNK:
      hash.update(body);
      file.fileBytes += body.length;
      file.elapsed = now() - startedAt;
      break;
    case CHECKSUM:
      file.checksums = { sent: body.toString('hex'), received: hash.digest('hex') };
      break;
    case URGENT:
      urgentDelays.push(now() - stampOf(message));
      break;
    case POSITION:
      newestPosition = stampOf(message);
      break;
  }
});

// The parent judges the report, whatever ended the connection.
mocket.on('close', () => {
  clearInterval(reporting);
  process.send(report(), () => process.exit());
});
