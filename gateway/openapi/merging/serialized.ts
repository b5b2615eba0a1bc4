import { randomUUID } from 'node:crypto';
import { bytesOf } from '../../common/bytes.js';
import type { Json } from '../json.js';
import { toJson } from '../text/json-text.js';

/** The members of a JSON object or list, without its brackets, as UTF-8. No piece means no member. */
export type Members = readonly (Uint8Array | Gap)[];

/** A part of a string that is known only when a document is put together for a caller. */
export type Gap =
  /** The gateway's URL, on its own host or on a route's. */
  | { readonly kind: 'address'; readonly host?: string }
  /** A host's marker, if another host has this path too. `isPointer` where it stands in a JSON pointer. */
  | { readonly kind: 'marker'; readonly host: string; readonly form: string; readonly isPointer?: boolean };

/** It is random, so no document can hold it, and it is never served. */
const GAP_START = randomUUID();
const GAP = new RegExp(`(/|~1)?${GAP_START}([\\da-f]+)_`, 'g');

/** Stands for a gap in a string. It needs no escaping, in JSON or in a pointer. */
export function gapText(gap: Gap): string {
  return `${gap.kind === 'marker' ? '/' : ''}${GAP_START}${Buffer.from(JSON.stringify(gap)).toString('hex')}_`;
}

/** `GAP_START` differs between threads, so in text a gap stands between two NULs, which JSON always escapes. */
export function membersText(container: Json): string {
  const text = toJson(container).slice(1, -1);
  // Few have a gap, and searching for the text is many times faster than for the pattern.
  if (!text.includes(GAP_START)) return text;
  return text.replace(GAP, (_, slash = '', hex: string) => {
    const gap: Gap = JSON.parse(Buffer.from(hex, 'hex').toString());
    if (gap.kind === 'address') return `${slash}\0${JSON.stringify(gap)}\0`;
    return `\0${JSON.stringify(slash === '~1' ? { ...gap, isPointer: true } : gap)}\0`;
  });
}

export function membersIn(text: string): Members {
  return text === ''
    ? []
    : text.split('\0').map((piece, at): Gap | Uint8Array => (at % 2 ? JSON.parse(piece) : bytesOf(piece)));
}

export const membersOf = (container: Json): Members => membersIn(membersText(container));
