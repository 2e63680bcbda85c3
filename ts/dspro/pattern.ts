/** A pattern may start or end with `*`. */
export function fitsPattern(pattern: string, id: string): boolean {
  const anyStart = pattern.startsWith('*');
  const anyEnd = pattern.endsWith('*');
  const core = pattern.slice(anyStart ? 1 : 0, anyEnd ? -1 : undefined);
  if (anyStart) return anyEnd ? id.includes(core) : id.endsWith(core);
  return anyEnd ? id.startsWith(core) : id === core;
}
