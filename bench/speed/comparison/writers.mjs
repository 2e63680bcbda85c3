// Two ways to send many messages in few writes. Each copies a message once, as mockets does.

import { once } from 'node:events';

/** @typedef {import('../traffic.mjs').Send} Send */

export const PREFIX = 4;
/** The size of a slab, and how much may wait before the sender must. */
const BATCH = 262_144;

/**
 * The usual way: a buffer for each message, and the socket corked for the rest of the turn.
 * @param {import('node:net').Socket} socket
 * @returns {Send}
 */
export function corking(socket) {
  return (message) => {
    const frame = Buffer.allocUnsafe(PREFIX + message.length);
    frame.set(message, frame.writeUInt32BE(message.length));
    if (!socket.writableCorked) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(frame);
    return socket.writableLength < BATCH ? undefined : once(socket, 'drain');
  };
}

/**
 * The fast way: messages are packed into slabs, and what has gathered goes in one write.
 * @param {import('../../common/transports/framing.mjs').Stream['write']} write
 * @returns {Send}
 */
export function packing(write) {
  /** @type {Buffer[]} */
  const batches = [];
  let slab = Buffer.alloc(0);
  let [start, end] = [0, 0];
  let draining = false;
  let onRoom = () => {};

  function closeBatch() {
    if (end > start) batches.push(slab.subarray(start, end));
    start = end;
  }

  async function drain() {
    while (batches.length > 0 || end > start) {
      if (batches.length === 0) closeBatch();
      const written = write(batches.shift());
      onRoom();
      await written;
    }
    draining = false;
  }

  return (message) => {
    if (end + PREFIX + message.length > slab.length) {
      closeBatch();
      slab = Buffer.allocUnsafe(BATCH + PREFIX + message.length);
      [start, end] = [0, 0];
    }
    end = slab.writeUInt32BE(message.length, end);
    slab.set(message, end);
    end += message.length;
    if (!draining) process.nextTick(drain);
    draining = true;
    if (batches.length === 0) return undefined;
    return new Promise((resolve) => {
      onRoom = resolve;
    });
  };
}
