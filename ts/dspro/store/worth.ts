// What a full store keeps longest.

import { Importance, SMALL_BYTES } from '../message.js';
import type { Metadata } from '../metadata.js';
import { importanceRank } from '../rank/ranks.js';

/** That of a message that has been cancelled or replaced. */
export const WORTHLESS = -1;
/** Unread importance 1 outlasts a large message of importance 4 that has been read. */
export const UNUSED = 7;
/** Above all that importance and being unread can add up to. */
const PROTECTED = 20;

export interface Merits {
  readonly importance: number;
  readonly size: number;
  /** The application has read it or, if it is not for the application, a peer has it. */
  readonly isUsed: boolean;
  readonly awaitsAddressee: boolean;
}

export function worthOf({ importance, size, isUsed, awaitsAddressee }: Merits): number {
  const isImportant = importance >= (size <= SMALL_BYTES ? Importance.High : Importance.Alert);
  return importance + (isUsed ? 0 : UNUSED) + (isImportant || awaitsAddressee ? PROTECTED : 0);
}

export function importanceOf(metadata: Metadata): number {
  return importanceRank(metadata) ?? Importance.Unknown;
}
