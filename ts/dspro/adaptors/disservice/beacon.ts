import { encode } from 'cborg';
import type { Cache } from './cache.js';
import type { Channel } from './channel.js';
import { UPKEEP } from './outbox.js';
import { isLinkStream, type PacketOf, ROOM } from './packets.js';

const RANGES_PER_HOLDING = 16;

type Holding = PacketOf<'beacon'>['holdings'][number];

/** Shows that this node is alive, and says what it holds: as much as fits, and the rest next time. */
export function keepBeaconing(channel: Channel, cache: Cache): void {
  let untold: Holding[] = [];
  const next = (): PacketOf<'beacon'> => {
    if (untold.length === 0) untold = [...holdingsIn(cache)];
    let room = ROOM;
    const overflow = untold.findIndex((holding) => {
      room -= encode(holding).length;
      return room < 0;
    });
    return { kind: 'beacon', holdings: untold.splice(0, overflow < 0 ? untold.length : overflow) };
  };
  channel.on('tick', () => channel.outbox.add('beacon', UPKEEP, next));
}

function* holdingsIn(cache: Cache): Generator<Holding> {
  for (const { stream, whole } of cache.shelves) {
    if (isLinkStream(stream)) continue;
    for (let at = 0; at < whole.runs.length; at += RANGES_PER_HOLDING) {
      yield [stream, whole.runs.slice(at, at + RANGES_PER_HOLDING)];
    }
  }
}
