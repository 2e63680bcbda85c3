// The demo's messages. The first byte says what kind each is.

export const CHUNK = 0;
export const CHECKSUM = 1;
export const URGENT = 2;
export const POSITION = 3;

const STAMPED_LENGTH = 100;

/** Milliseconds on a clock that the processes of one machine share. */
export function now(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** A message that says when it was made. */
export function stamped(kind: number): Buffer {
  const message = Buffer.alloc(STAMPED_LENGTH);
  message[0] = kind;
  message.writeDoubleLE(now(), 1);
  return message;
}

export function stampOf(message: Buffer): number {
  return message.readDoubleLE(1);
}
