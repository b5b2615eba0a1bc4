const ESCAPES = /(?:%[\da-f]{2})+/gi;

const textOf = (escapes: string): string => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString();

/**
 * A stray `%` stays, and bad UTF-8 becomes U+FFFD. On those, decodeURIComponent throws, and querystring's `unescape`
 * garbles every letter that is not ASCII.
 */
export function percentDecoded(text: string): string {
  return text.includes('%') ? text.replace(ESCAPES, textOf) : text;
}
