/** Empty when the name holds no letter or digit of ASCII. */
export function groupNameOf(serviceName: string): string {
  return serviceName
    .toLowerCase()
    .replace(/(?<=.)-service$/, '')
    .replace(/[^a-z0-9-]+/g, '-')
    .replace(/^-+|-+$/g, '');
}

export const MOUNT_PATH_RULE = 'a plain path such as /orders, with no host, query, wildcard, space or dot segment';

// RFC 3986's pchar, less `*` and `;`, which people and servers read as more than text.
const SEGMENT = /^(?:[\w.~!$&'()+,=:@-]|%[0-9a-f]{2})+$/i;
const CLIMBING_OR_SPLIT = /^(?:\.|%2e){1,2}$|%2f|%5c/i;

/**
 * A prefix or base path in the table's form: a leading slash, no trailing one, and empty for the root.
 * Undefined when it breaks MOUNT_PATH_RULE.
 */
export function mountPathOf(text: string): string | undefined {
  if (text.includes('://') || /\p{Surrogate}/u.test(text)) return undefined;
  const segments = text
    .trim()
    .replace(/\P{ASCII}+/gu, encodeURIComponent)
    .split('/')
    .filter(Boolean);
  if (segments.some((segment) => !SEGMENT.test(segment) || CLIMBING_OR_SPLIT.test(segment))) return undefined;
  return segments.map((segment) => `/${segment}`).join('');
}
