import type { Socket } from 'node:net';
import type {
  Abortable,
  Address,
  MocketOptions,
  StreamMocket,
  WaitOptions,
} from '../mocket/index.js';

/** The Mocket options are for `mockets://` alone. */
export interface ConnectOptions extends MocketOptions, WaitOptions {}
export interface ListenOptions extends MocketOptions, Abortable {}

/** A plug-in's connection. It must allow half-close. */
export type Stream = Socket | StreamMocket;

export interface Listener {
  readonly address: Address;
  /** Rejects once the listener is closed. */
  accept(options: Abortable): Promise<Stream>;
  /** Accepted connections live on. */
  close(): Promise<void>;
}

export interface Plugin {
  readonly id: string;
  readonly tag: number;
  connect(host: string, port: number, options: ConnectOptions): Promise<Stream>;
  listen(host: string, port: number, options: ListenOptions): Promise<Listener>;
}
