// What is compared: the transports, the sizes and the figures.

import { byteRate, bytes, fineTime, nanoseconds, perSecond } from '../../common/format.mjs';

/**
 * @typedef {object} Contender
 * @property {string} label
 * @property {boolean} encrypted
 * @property {string} module
 * @property {'sealed' | 'classic'} [wire]
 * @property {boolean} [corked] leaves batching to the socket, instead of packing messages itself
 */

/** @type {Record<string, Contender>} */
export const CONTENDERS = {
  mockets: { label: 'mockets, sealed', encrypted: true, module: 'mockets', wire: 'sealed' },
  'tls-cork': { label: 'node:tls, corked', encrypted: true, module: 'tls', corked: true },
  tls: { label: 'node:tls, packed', encrypted: true, module: 'tls' },
  quic: { label: 'QUIC, packed', encrypted: true, module: 'quic' },
  classic: { label: 'mockets, classic', encrypted: false, module: 'mockets', wire: 'classic' },
  baseline: { label: 'TypeScript, classic', encrypted: false, module: 'baseline' },
  'net-cork': { label: 'node:net, corked', encrypted: false, module: 'tcp', corked: true },
  net: { label: 'node:net, packed', encrypted: false, module: 'tcp' },
  udx: { label: 'udx, packed', encrypted: false, module: 'udx' },
};

/** @type {Record<string, string>} */
export const SIZES = { 64: '64 B', 1024: '1 KiB', 65536: '64 KiB' };

export const METRICS = {
  throughput: { label: 'Throughput', format: byteRate, best: Math.max, plotted: true },
  messages: { label: 'Messages', format: perSecond, best: Math.max },
  medianTrip: { label: 'Median round trip', format: fineTime, best: Math.min, plotted: true },
  tailTrip: { label: '99th percentile', format: fineTime, best: Math.min },
  cpuPerByte: { label: 'CPU per byte', format: nanoseconds, best: Math.min, plotted: true },
  senderMemory: { label: "Sender's memory", format: bytes, best: Math.min },
  receiverMemory: { label: "Receiver's memory", format: bytes, best: Math.min },
};

/** @typedef {Record<keyof typeof METRICS, number>} Figures */
