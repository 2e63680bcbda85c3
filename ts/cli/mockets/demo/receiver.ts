// The demo's second process. It checks and times what arrives, and reports to its parent.

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { ServerMocket } from '../../../mocket/index.js';
import { CHECKSUM, CHUNK, now, POSITION, stampOf, URGENT } from './messages.js';

export interface Spread {
  count: number;
  p50: number;
  p99: number;
}

export interface Report {
  /** Milliseconds from the connection to the latest part of the file. */
  elapsed: number;
  fileBytes: number;
  /** Once the file is complete. */
  checksums?: { sent: string; received: string };
  /** From the send call to arrival. */
  urgent: Spread;
  /** Of the newest position known, sampled at a steady rate. */
  positionAge: Spread;
}

const REPORT_INTERVAL = 100;
const AGE_SAMPLE_INTERVAL = 7;

function spreadOf(samples: number[]): Spread {
  samples.sort((a, b) => a - b);
  const percentile = (share: number): number => samples[Math.ceil(samples.length * share) - 1] ?? 0;
  return { count: samples.length, p50: percentile(0.5), p99: percentile(0.99) };
}

// Ctrl-C reaches both processes. The parent ends this one, even by dying.
process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit());
process.on('error', () => process.exit(1));

const [options] = await once(process, 'message');
const server = new ServerMocket(options);
process.send?.({ port: await server.listen(0, '127.0.0.1') });
const mocket = await server.accept();
await server.close();

const startedAt = now();
const hash = createHash('sha256');
const file: Omit<Report, 'urgent' | 'positionAge'> = { elapsed: 0, fileBytes: 0 };
const urgentDelays: number[] = [];
const positionAges: number[] = [];
let newestPosition: number | undefined;

function report(): Report {
  return { ...file, urgent: spreadOf(urgentDelays), positionAge: spreadOf(positionAges) };
}

const reporting = setInterval(() => process.send?.(report()), REPORT_INTERVAL);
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
  process.send?.(report(), () => process.exit());
});
