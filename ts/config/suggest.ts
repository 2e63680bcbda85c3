import { distance } from 'fastest-levenshtein';

/** Suggestions are slow, and a file that needs more than this is the wrong file. */
export const MOST_SUGGESTIONS = 100;

/** The known name that `name` is most likely a slip for, if any is near enough. Ignores case. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  const wanted = name.toLowerCase();
  let least = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  let nearest: string | undefined;
  for (const candidate of known) {
    if (Math.abs(candidate.length - wanted.length) >= least) continue;
    const edits = distance(wanted, candidate.toLowerCase());
    if (edits < least) [least, nearest] = [edits, candidate];
  }
  return nearest;
}
