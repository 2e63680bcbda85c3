// Every file has an offer and a digest, which in JSON would add a seventh to a file of 1 kB. So in
// a pipeline they may go as bytes.

import type { Data } from '../../../mocket/index.js';
import type { FromSender } from './protocol.js';

const DIGEST = 2;
const OFFER = 3;
const SIZE_LENGTH = 6;
const NAME_START = 1 + SIZE_LENGTH;

export function shorten(message: FromSender): Data {
  if (message.type === 'digest') return Buffer.from(`0${DIGEST}${message.sha256}`, 'hex');
  if (message.type !== 'offer' || message.size >= 256 ** SIZE_LENGTH)
    return JSON.stringify(message);
  const bytes = Buffer.concat([Buffer.alloc(NAME_START, OFFER), Buffer.from(message.name)]);
  bytes.writeUIntBE(message.size, 1, SIZE_LENGTH);
  return bytes;
}

/** The result has yet to be checked. */
export function expand(bytes: Buffer): unknown {
  if (bytes[0] === DIGEST) return { type: 'digest', sha256: bytes.toString('hex', 1) };
  if (bytes[0] !== OFFER) return JSON.parse(bytes.toString());
  const size = bytes.readUIntBE(1, SIZE_LENGTH);
  return { type: 'offer', size, name: bytes.toString('utf8', NAME_START) };
}
