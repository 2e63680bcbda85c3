// Passes on what happens in a session: to its mocket's listeners, and to the diagnostics channels.

import { announce } from './diagnostics/events.js';
import { isolate } from './errors.js';
import type { Mocket, StatusListener } from './mocket.js';

export class Audience {
  statusListener: StatusListener | null = null;
  readonly #mocket: Mocket;
  /** Kept, since it is asked for each message. */
  #hasMessageListeners: boolean | undefined;

  constructor(mocket: Mocket) {
    this.#mocket = mocket;
  }

  hasMessageListeners(): boolean {
    this.#hasMessageListeners ??= this.#mocket.listenerCount('message') > 0;
    return this.#hasMessageListeners;
  }

  onMessageListenersChanging(): void {
    this.#hasMessageListeners = undefined;
  }

  onOpen(isAccepted: boolean): void {
    announce('connection:open', { mocket: this.#mocket, role: isAccepted ? 'server' : 'client' });
  }

  onMessage(message: Buffer): void {
    this.#mocket.emit('message', message);
  }

  /** Returns whether to close. */
  onUnreachable(silence: number, isFirst: boolean): boolean {
    if (isFirst) {
      announce('connection:unreachable', { mocket: this.#mocket, silence });
      isolate(() => this.#mocket.emit('unreachable', silence));
    }
    return this.statusListener?.peerUnreachableWarning?.(silence) === true;
  }

  onReachable(silence: number): void {
    announce('connection:reachable', { mocket: this.#mocket, silence });
    isolate(() => this.#mocket.emit('reachable', silence));
    this.statusListener?.peerReachable?.(silence);
  }

  onMigrated(): void {
    announce('connection:migrated', { mocket: this.#mocket });
    this.#mocket.emit('migrated');
  }

  /** A connection that was open has ended. `onClose` follows once its messages are read. */
  onEnded(error: Error | undefined): void {
    announce('connection:close', { mocket: this.#mocket, error });
  }

  onClose(error: Error | undefined): void {
    this.#mocket.emit('close', error);
  }
}
