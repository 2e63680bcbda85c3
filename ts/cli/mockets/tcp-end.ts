// When a reset arrives behind data that has not been read yet, libuv takes the hang-up that comes
// with it for the end of the data, and never makes the read that would have failed.

import { readSync } from 'node:fs';
import type { Socket } from 'node:net';

/** Settles at the socket's `end` event, and rejects if that was really a reset. */
export function cleanEndOf(socket: Socket): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.prependOnceListener('end', () => {
      // Node has no public way to the descriptor. Windows gives none, and has no such fault.
      const { fd = -1 } = (socket as { _handle?: { fd?: number } | null })._handle ?? {};
      try {
        if (fd >= 0) readSync(fd, Buffer.alloc(1));
        resolve();
      } catch (error) {
        reject(error);
      }
    });
  });
}
