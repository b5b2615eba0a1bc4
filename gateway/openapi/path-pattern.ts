export type PathMatcher = (path: string) => boolean;

/** Without empty ones. A loop, because `split` takes several times as long and every request comes this way. */
export function segmentsOf(path: string, separator = '/'): string[] {
  const segments: string[] = [];
  for (let start = 0, end = 0; start < path.length; start = end + 1) {
    end = path.indexOf(separator, start);
    if (end === -1) end = path.length;
    if (end > start) segments.push(path.slice(start, end));
  }
  return segments;
}

/**
 * `*` stands for any text within a segment, `**` for any number of segments, none included.
 * Letter case and empty segments make no difference, as they make none to many services.
 */
export function compilePathPatterns(patterns: readonly string[], { matchCase = false } = {}): PathMatcher {
  if (patterns.length === 0) return () => false;
  const split = (path: string): string[] => segmentsOf(matchCase ? path : path.toLowerCase());
  const compiled = patterns.map(split);
  return (path) => {
    const segments = split(path);
    return compiled.some((pattern) => matchesSequence(pattern, segments, '**', matchesWildcard));
  };
}

/** `*` stands for any text. */
export function matchesWildcard(pattern: string, text: string): boolean {
  return pattern === text || matchesSequence(pattern, text, '*', (expected, actual) => expected === actual);
}

// Only the latest wildcard is ever retried, so a hostile path cannot cause the blow-up that a RegExp could.
function matchesSequence(
  pattern: ArrayLike<string>,
  items: ArrayLike<string>,
  wildcard: string,
  matchesItem: (expected: string, actual: string) => boolean,
): boolean {
  let position = 0;
  let index = 0;
  let retry: { position: number; index: number } | undefined;
  while (index < items.length) {
    const expected = pattern[position];
    if (expected === wildcard) {
      retry = { position: ++position, index };
    } else if (expected !== undefined && matchesItem(expected, items[index] ?? '')) {
      position++;
      index++;
    } else if (retry) {
      position = retry.position;
      index = ++retry.index;
    } else {
      return false;
    }
  }
  while (pattern[position] === wildcard) position++;
  return position === pattern.length;
}
