// What a running IHMC endpoint was seen to do, for the option `habits`.

export const HABITS = {
  /** Its generator is unseeded, so every process's first connection has this tag. */
  tag: 0x6b8b4567,
  /** It asks for this, though it advertises a window four times as large. */
  socketBuffer: 64 * 1024,
  /** It acknowledges no more often than this, in milliseconds. */
  sackSpacing: 5,
  /** A client reads one datagram for each request that it sends, and waits this long for it. */
  replyWait: 250,
  /** If that is not the reply, it sleeps. */
  sleepAfterInit: 500,
  sleepAfterOthers: 1000,
  /** It sends Shutdown five times, and acknowledges only with those. */
  shutdownWaits: [2000, 2000, 2000, 2000, 2000],
} as const;
