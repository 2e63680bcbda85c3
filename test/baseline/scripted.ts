import { decode, encode, Packet } from '../../bench/baseline/src/codec.js';
import { Connection } from '../../bench/baseline/src/connection.js';
import { withDefaults } from '../../bench/baseline/src/options.js';

export const PEER_TAG = 7;

export function toBytes(packet) {
  const out = Buffer.alloc(4096);
  return out.subarray(0, encode(packet, out));
}

export function datagram(fields) {
  return toBytes(Object.assign(new Packet(), { validation: PEER_TAG, window: 262_144 }, fields));
}

/** A connection with no socket: the test plays the peer. */
export function scripted(options = {}, peerTag = PEER_TAG) {
  const sent = [];
  const messages = [];
  const send = (packet) => sent.push(decode(toBytes(packet)));
  const link = { ownTag: 1, peerTag, violations: [], send, close() {} };
  const connection = new Connection(link, withDefaults(options));
  connection.on('message', (data, flow, tag) => messages.push({ data, flow, tag }));
  return { connection, sent, messages };
}

export const kinds = ({ violations }) => violations.map(({ kind }) => kind);

export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}
