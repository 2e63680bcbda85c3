// A mocket's setters, which are named as in IHMC's library.

import { EventEmitter } from 'node:events';
import { checkOption, type Settings } from './options.js';
import { loadMocketOptions } from './options-file.js';

/** Each setter changes the option of the same name. */
export abstract class Configurable<
  Events extends Record<keyof Events, unknown[]>,
> extends EventEmitter<Events> {
  /** Makes all of a change whose values have been checked, or throws and makes none of it. */
  protected abstract applySettings(change: Partial<Settings>): void;

  /** Applies a settings file, whole or not at all. Resolves with its warnings. */
  async readConfigFile(path: string | URL): Promise<string[]> {
    const { warnings, ...change } = await loadMocketOptions(path);
    this.applySettings(change);
    return warnings;
  }

  /** Only before connecting. */
  useTwoWayHandshake(use = true): void {
    this.#set('useTwoWayHandshake', use);
  }

  /** Only before connecting. */
  setInitialAssumedRTT(milliseconds: number): void {
    this.#set('initialAssumedRTT', milliseconds);
  }

  /** Only before connecting. */
  setMaximumWindowSize(bytes: number): void {
    this.#set('maximumWindowSize', bytes);
  }

  /** For later calls of `connect`. */
  setConnectTimeout(milliseconds: number): void {
    this.#set('connectTimeout', milliseconds);
  }

  setKeepAliveTimeout(milliseconds: number): void {
    this.#set('keepAliveTimeout', milliseconds);
  }

  /** False turns keep-alives on again. */
  disableKeepAlive(disable = true): void {
    this.#set('disableKeepAlive', disable);
  }

  setIdleTimeout(milliseconds: number): void {
    this.#set('idleTimeout', milliseconds);
  }

  setMinimumRTO(milliseconds: number): void {
    this.#set('minimumRTO', milliseconds);
  }

  setMaximumRTO(milliseconds: number): void {
    this.#set('maximumRTO', milliseconds);
  }

  /** 0 is no limit. */
  setTransmitRateLimit(bytesPerSecond: number): void {
    this.#set('transmitRateLimit', bytesPerSecond);
  }

  #set(key: keyof Settings, value: unknown): void {
    this.applySettings({ [key]: checkOption(key, value) });
  }
}
