// Apart from the assembly, whose types would bring SQLite's into a user's program.

import type { Adaptor } from '../adaptors/adaptor.js';
import type { SecurityOptions } from '../adaptors/security.js';
import type { Clock } from '../runtime/clock.js';

export interface StartOptions extends SecurityOptions {
  /** Used beside those that the configuration turns on. */
  readonly adaptors?: readonly Adaptor[];
  /** For simulations: the node's time, and its source of chance. */
  readonly clock?: Clock;
  readonly random?: () => number;
}
