// The peers carry byte streams, so each message goes behind its length.

/**
 * @typedef {object} Stream
 * @property {(bytes: Buffer) => Promise<unknown>} write settles once the transport wants more
 * @property {(onChunk: (chunk: Buffer) => void) => void} read
 * @property {import('node:net').Socket} [socket] if the stream is one
 *
 * @typedef {object} Address a server's
 * @property {string} host
 * @property {number} port
 * @property {number} [window] bytes that QUIC may buffer for a stream
 *
 * @typedef {(address: Address, onStream: (stream: Stream) => void) => Promise<number>} Listen
 *   resolves with the port
 * @typedef {(address: Address) => Promise<() => Promise<Stream>>} Connect
 *   resolves with a way to open streams
 */

/**
 * Copies only the messages that straddle chunks, and those once.
 * @param {number} prefix how many bytes give the length
 * @param {(message: Buffer) => void} onMessage
 * @returns {(chunk: Buffer) => void} takes one stream's bytes, however they are cut
 */
export function unframe(prefix, onMessage) {
  const length = Buffer.alloc(prefix);
  /** What is being filled: `length`, or a message. */
  let target = length;
  let filled = 0;
  return (chunk) => {
    let at = 0;
    while (at < chunk.length || filled === target.length) {
      if (target === length && filled === 0 && at + prefix <= chunk.length) {
        const end = at + prefix + chunk.readUIntBE(at, prefix);
        if (end <= chunk.length) {
          onMessage(chunk.subarray(at + prefix, end));
          at = end;
          continue;
        }
      }
      const copied = chunk.copy(target, filled, at);
      at += copied;
      filled += copied;
      if (filled < target.length) return;
      if (target !== length) onMessage(target);
      target = target === length ? Buffer.allocUnsafe(length.readUIntBE(0, prefix)) : length;
      filled = 0;
    }
  };
}
