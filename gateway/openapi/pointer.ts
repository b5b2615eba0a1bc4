import { getOwn, isObject, type Json, type JsonObject } from './json.js';

export const escapeKey = (key: string): string => key.replaceAll('~', '~0').replaceAll('/', '~1');
const unescapeKey = (key: string): string => key.replaceAll('~1', '/').replaceAll('~0', '~');

/** The keys of a plain pointer, such as `/items/0`. */
export const keysIn = (pointer: string): string[] => pointer.split('/').slice(1).map(unescapeKey);

/** The keys of a local reference such as `#/components/schemas/A~1B` (RFC 6901, 6); otherwise undefined. */
export function parsePointer(reference: string): string[] | undefined {
  if (reference === '#') return [];
  const fragment = reference.startsWith('#') ? decodedFragment(reference.slice(1)) : '';
  if (!fragment.startsWith('/')) return undefined;
  const keys = fragment.slice(1).split('/');
  return fragment.includes('~') ? keys.map(unescapeKey) : keys;
}

export function formatPointer(keys: readonly string[]): string {
  if (keys.length > 0 && keys.every((key) => /^[\w.-]*$/.test(key))) return `#/${keys.join('/')}`;
  const escaped = keys.map(escapeKey);
  return `#${escaped.map((key) => `/${key.replace(/[^\w.~!$&'()*+,;=:@-]+/gu, percentEncoded)}`).join('')}`;
}

export function valueAt(root: Json | undefined, keys: readonly string[]): Json | undefined {
  let value = root;
  for (const key of keys) {
    if (Array.isArray(value)) value = /^\d+$/.test(key) ? value[Number(key)] : undefined;
    else value = isObject(value) ? getOwn(value, key) : undefined;
  }
  return value;
}

/** What a local reference points at, in one step. */
export function targetOf(document: JsonObject, reference: Json | undefined): Json | undefined {
  const keys = typeof reference === 'string' ? parsePointer(reference) : undefined;
  return keys && valueAt(document, keys);
}

/** The last key of a local reference, which for a component is its name. */
export const nameIn = (reference: Json | undefined): string | undefined =>
  typeof reference === 'string' ? parsePointer(reference)?.at(-1) : undefined;

/** Follows local `$ref`s to the object that they end at. Undefined if they dangle, loop or leave the document. */
export function dereference(document: JsonObject, node: Json | undefined): JsonObject | undefined {
  if (isObject(node) && typeof node.$ref !== 'string') return node;
  const seen = new Set<JsonObject>();
  let current = node;
  while (isObject(current) && typeof current.$ref === 'string') {
    if (seen.has(current)) return undefined;
    seen.add(current);
    current = targetOf(document, current.$ref);
  }
  return isObject(current) ? current : undefined;
}

/** Generators leave a bare `%` in names, and a text with one is taken not to be encoded at all. */
export function decodedFragment(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return text;
  }
}

/** Without `Buffer`, since the portal's browser code uses this file too. */
export function percentEncoded(text: string): string {
  const escapes = Array.from(new TextEncoder().encode(text), (byte) => `%${byte.toString(16).padStart(2, '0')}`);
  return escapes.join('').toUpperCase();
}
