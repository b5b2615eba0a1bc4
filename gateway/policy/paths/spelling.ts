import { percentDecoded } from '../../common/percent-decoding.js';

/** Runs of escapes for the characters that a client cannot send in a path in any other way. */
const FORCED_ESCAPES = /(?:%(?:[89a-f][\da-f]|2[02]|3[ce]|5[bde]|60|7[b-d]))+/gi;
const ASCII = /^[ -~]*$/;

/** One round of decoding that leaves the segments as they are. `%u0041` is how IIS can be told "A". */
export function decodedWithinSegments(path: string): string {
  if (!path.includes('%')) return path;
  return path.replace(/(?:%[\da-f]{2})+|%u([\da-f]{4})/gi, (escapes, unit?: string) =>
    (unit ? String.fromCharCode(Number.parseInt(unit, 16)) : percentDecoded(escapes)).replaceAll('/', '%2F'),
  );
}

/** The form in which a request is compared with a document: `/caf%C3%A9` is the key `/café`. */
export function asWritten(path: string): string {
  return path.includes('%') ? path.replace(FORCED_ESCAPES, percentDecoded) : path;
}

/** Letter case removed as widely as any runtime removes it: `ſ` is `s`, and `ı` and `İ` are `i`. */
export function folded(text: string): string {
  if (ASCII.test(text)) return text.toLowerCase();
  return text.toLowerCase().toUpperCase().toLowerCase().replaceAll('i\u0307', 'i').replaceAll('ς', 'σ');
}
