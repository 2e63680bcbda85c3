// Figures as people read them. The dashboard's page loads this too, so it imports nothing.

const PREFIXES = ['', 'k', 'M', 'G', 'T'];

export function formatBytes(bytes: number): string {
  return withPrefix(bytes, 'B');
}

export function formatRate(bitsPerSecond: number): string {
  return withPrefix(bitsPerSecond, 'bit/s');
}

export function formatPercent(share: number): string {
  return `${(share * 100).toFixed(1)}%`;
}

export function formatDuration(seconds: number): string {
  if (seconds < 9.95) return `${seconds.toFixed(1)} s`;
  if (seconds < 100) return `${Math.round(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Bits a second, to the nearest. */
export function rateOf(bytes: number, seconds: number): number {
  return seconds > 0 ? Math.round((bytes * 8) / seconds) : 0;
}

/** The next of 1, 2, 5, 10 and so on, for the scale of a chart. */
export function roundUp(value: number): number {
  if (!(value > 0)) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

/** To three digits. */
function withPrefix(value: number, unit: string): string {
  const rounded = Number(value.toPrecision(3));
  if (rounded < 1000) return `${Math.round(rounded)} ${unit}`;
  const power = Math.min(Math.floor(Math.log10(rounded) / 3), PREFIXES.length - 1);
  return `${(rounded / 1000 ** power).toPrecision(3)} ${PREFIXES[power]}${unit}`;
}
