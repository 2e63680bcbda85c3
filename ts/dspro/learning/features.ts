import { printable } from '../../config/index.js';
import type { MetadataConfig } from '../config/types.js';
import { findDeclared, fold, type Metadata, numericAttribute } from '../metadata.js';
import { categoryOf } from './tree.js';

/** An attribute to learn from. An open one takes its most frequent values as its categories. */
export type Feature = { readonly attribute: string } & (
  | { readonly kind: 'continuous' }
  | { readonly kind: 'categorical'; readonly values: readonly string[] }
  | { readonly kind: 'open'; readonly limit: number }
);

/** A message's features, and what the user made of it. */
export interface Example {
  readonly metadata: Metadata;
  readonly useful: boolean;
}

const MAX_CATEGORIES = 1000;

/** For a node that lists no values: what any publisher may say about a message. */
const DEFAULT_FEATURES: readonly Feature[] = [
  { attribute: 'dataFormat', kind: 'open', limit: 32 },
  { attribute: 'source', kind: 'open', limit: 32 },
  { attribute: 'importance', kind: 'continuous' },
  { attribute: 'sourceReliability', kind: 'continuous' },
  { attribute: 'informationContent', kind: 'continuous' },
];

/** The features that a node's extra values describe, and why any of them cannot be used. */
export function chooseFeatures({ attributes, values }: MetadataConfig): {
  features: readonly Feature[];
  skipped: string[];
} {
  const features: Feature[] = [];
  const skipped: string[] = [];
  for (const [name, listed] of Object.entries(values)) {
    const declared = findDeclared(name, attributes);
    const attribute = declared?.name ?? name;
    const categories = new Set(listed.map(fold));
    const limit = Number(listed[0]);
    if (declared === undefined) {
      skipped.push(`${printable(name)} is not a declared attribute`);
    } else if (declared.type !== 'TEXT') {
      features.push({ attribute, kind: 'continuous' });
    } else if (categories.size > 1) {
      features.push({ attribute, kind: 'categorical', values: [...categories].filter(Boolean) });
    } else if (Number.isInteger(limit) && limit > 1) {
      features.push({ attribute, kind: 'open', limit: Math.min(limit, MAX_CATEGORIES) });
    } else {
      skipped.push(`${printable(name)} needs several values, or one number: the most it may take`);
    }
  }
  return { features: Object.keys(values).length > 0 ? features : DEFAULT_FEATURES, skipped };
}

/** Copies only the features, so that an example neither pins a message nor changes with it. */
export function toExample(
  metadata: Metadata,
  useful: boolean,
  features: readonly Feature[],
): Example {
  const values = features.map(({ attribute, kind }) => [
    attribute,
    kind === 'continuous' ? numericAttribute(metadata, attribute) : categoryOf(metadata, attribute),
  ]);
  return { metadata: Object.fromEntries(values), useful };
}

export function mostFrequent(
  attribute: string,
  limit: number,
  examples: readonly Example[],
): string[] {
  const counts = new Map<string, number>();
  for (const { metadata } of examples) {
    const category = categoryOf(metadata, attribute);
    if (category !== undefined) counts.set(category, (counts.get(category) ?? 0) + 1);
  }
  return [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, limit)
    .map(([category]) => category);
}
