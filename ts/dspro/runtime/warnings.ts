import { printable } from '../../config/index.js';
import type { Clock } from './clock.js';
import { Recent } from './recent.js';

/** A warning is not repeated sooner, and no more than `MAX_WARNINGS` are given in this time. */
const PERIOD = 10 * 60 * 1000;
const MAX_WARNINGS = 100;

export type Warn = (text: string) => void;
/** For a failure that no caller is waiting on. */
export type Report = (error: unknown) => void;

export function throttledWarnings(clock: Clock, show: Warn): Warn {
  const warnedAt = new Recent<string, number>(MAX_WARNINGS);
  return (text) => {
    const now = clock.now();
    const [oldest] = warnedAt.size === MAX_WARNINGS ? warnedAt.values() : [];
    const last = warnedAt.get(text) ?? oldest;
    if (last !== undefined && Math.abs(now - last) < PERIOD) return;
    warnedAt.set(text, now);
    // Not at once, so that a warning given while the node starts finds its listener.
    clock.soon(() => show(printable(text)));
  };
}
