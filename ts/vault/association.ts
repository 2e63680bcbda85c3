// What two ends can ask of an association.

/** In the order of their bits in an opening token. */
export const PROTECTIONS = [
  'integrity',
  'confidentiality',
  'detectReplay',
  'detectMisordering',
] as const;

/** Always in force, since every mechanism is mutual. */
const MUTUAL = ['establishTrustInTarget', 'establishTrustInClient'] as const;

export const ASSOCIATION_OPTIONS = [...PROTECTIONS, ...MUTUAL] as const;
export type AssociationOption = (typeof ASSOCIATION_OPTIONS)[number];

/** In the order of their numbers in an opening token. */
export const DELEGATION_MODES = ['none', 'simple', 'composite'] as const;
export type DelegationMode = (typeof DELEGATION_MODES)[number];

/** The options asked for, with those that follow from them, in a fixed order. */
export function withImplied(asked: readonly AssociationOption[]): readonly AssociationOption[] {
  const options = new Set<AssociationOption>([...asked, ...MUTUAL]);
  if (options.has('detectMisordering')) options.add('detectReplay');
  if (PROTECTIONS.some((option) => options.has(option))) options.add('integrity');
  return Object.freeze(ASSOCIATION_OPTIONS.filter((option) => options.has(option)));
}
