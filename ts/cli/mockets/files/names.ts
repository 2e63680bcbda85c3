// Which names a receiver takes, and how a refused one is shown.

export const PART_PREFIX = '.mockets-';
export const NOT_PLAIN = 'that is not a plain file name';

const MAX_NAME_LENGTH = 255;
/** Backslashes, control characters, broken UTF-16, and the codes that make a name read backwards. */
const FORBIDDEN = /[\\\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/u;
/** Streams, devices, and the endings that Windows drops. */
const FORBIDDEN_ON_WINDOWS = /[<>:"|?*]|[. ]$|^(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)/i;
/** The characters that a receiver of any release, on any system, may refuse. */
const SUSPECT = /[\\<>:"|?*\p{Cc}\p{Cs}\p{Bidi_Control}]/gu;

/** For one component of a path. */
export function isPlain(name: string): boolean {
  return (
    !['', '.', '..'].includes(name) &&
    !name.includes('/') &&
    !FORBIDDEN.test(name) &&
    !(process.platform === 'win32' && FORBIDDEN_ON_WINDOWS.test(name)) &&
    !name.toLowerCase().startsWith(PART_PREFIX) &&
    Buffer.byteLength(name) <= MAX_NAME_LENGTH
  );
}

/** A name with the characters spelt out that a terminal would hide, or would reorder it by. */
export function visible(name: string): string {
  return name.replace(/[\p{Cs}\p{Bidi_Control}]/gu, (character) => `<${codeOf(character)}>`);
}

/** A receiver's reason, with the characters of the name that can have caused it. */
export function explain(reason: string, name: string): string {
  const suspects = new Set(reason === NOT_PLAIN ? name.match(SUSPECT) : []);
  const listed = Array.from(suspects, (character) =>
    /[!-~]/.test(character) ? `${character} (${codeOf(character)})` : codeOf(character),
  );
  return listed.length > 0 ? `${reason}: it has ${listed.join(', ')}` : reason;
}

function codeOf(character: string): string {
  return `U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;
}
