import { percentDecoded } from '../../common/percent-decoding.js';
import type { PathRewrite, Route, WithheldPaths } from '../../model/service.js';
import { compilePathPatterns, matchesWildcard, type PathMatcher, segmentsOf } from '../path-pattern.js';
import { pathnameOf } from '../path-template.js';
import { liesUnder } from './server-url.js';

// Between a service's own paths and the public ones of its routes. A path here may be a document's key.

/** What of a route decides on paths. */
export type RoutePaths = Pick<Route, 'host' | 'prefix' | 'basePath' | 'exact' | 'withheld'>;

/** Without the fields that are not set, so that it can be stored and compared. */
export function routePathsOf({ host, prefix, basePath, exact, withheld }: RoutePaths): RoutePaths {
  return { ...(host && { host }), prefix, basePath, ...(exact && { exact }), ...(withheld && { withheld }) };
}

const covers = (start: string, exact: boolean | undefined, path: string): boolean =>
  exact ? pathnameOf(path) === start : liesUnder(path, start);

function moved(path: string, from: string, to: string): string {
  const result = to + path.slice(from.length);
  return result.startsWith('/') ? result : `/${result}`;
}

export const servicePathOf = ({ prefix, basePath }: PathRewrite, path: string): string => moved(path, prefix, basePath);

/** Undefined if the path lies outside the route. */
export function publicPathOf({ prefix, basePath, exact }: RoutePaths, servicePath: string): string | undefined {
  return covers(basePath, exact, servicePath) ? moved(servicePath, basePath, prefix) : undefined;
}

/** Which of one service's routes on a host takes a public path. */
export function routeAt<Each extends RoutePaths>(
  routes: readonly Each[],
  host: string | undefined,
  path: string,
): Each | undefined {
  let found: Each | undefined;
  for (const route of routes) {
    if (route.host !== host || !covers(route.prefix, route.exact, path)) continue;
    if (route.exact) return route;
    if (!found || route.prefix.length > found.prefix.length) found = route;
  }
  return found;
}

/** The longer prefix or exact route that takes a public path from this route, if any. */
export function shadowOf(route: Pick<Route, 'shadowedBy' | 'shadowedAt'>, path: string): string | undefined {
  return (
    route.shadowedBy.find((other) => liesUnder(path, other)) ??
    route.shadowedAt?.find((other) => covers(other, true, path))
  );
}

/** The patterns of the service's own paths that patterns of public paths name through any of its routes. */
export function servicePatterns(
  routes: readonly RoutePaths[],
  patterns: readonly string[],
  { matchCase = false } = {},
): string[] {
  const plain = (segment: string): string =>
    matchCase ? percentDecoded(segment) : percentDecoded(segment).toLowerCase();
  const matches = (part: string, segment: string): boolean => matchesWildcard(plain(part), plain(segment));
  const plainPath = (path: string): string => segmentsOf(path).map(plain).join('/');
  // Comparing the text before the first wildcard rules out most pairs, of which there may be a million.
  const starts = patterns.map((pattern) => plainPath(pattern).replace(/\/?\*.*/s, ''));
  const behind = routes.flatMap((route) => {
    const prefix = plainPath(route.prefix);
    const mayMatch = (start = ''): boolean => start.startsWith(prefix) || prefix.startsWith(start);
    return patterns.filter((_, at) => mayMatch(starts[at])).flatMap((each) => patternsBehind(route, each, matches));
  });
  return [...new Set(behind)];
}

/** The reverse of `servicePatterns`. */
export function publicPatterns(routes: readonly RoutePaths[], patterns: readonly string[]): string[] {
  return servicePatterns(
    routes.map(({ prefix, basePath, exact }) => ({ prefix: basePath, basePath: prefix, exact })),
    patterns,
  );
}

/** What can be left of a pattern once it has matched the route's prefix, put after the base path. */
function patternsBehind(
  { prefix, basePath, exact }: RoutePaths,
  pattern: string,
  matches: (part: string, segment: string) => boolean,
): string[] {
  const parts = segmentsOf(pattern);
  const positionsAfter = (at: number, segment: string): number[] => {
    const part = parts[at];
    if (part === '**') return [at, ...positionsAfter(at + 1, segment)];
    return part !== undefined && matches(part, segment) ? [at + 1] : [];
  };
  const rests = segmentsOf(prefix)
    .reduce((positions, segment) => [...new Set(positions.flatMap((at) => positionsAfter(at, segment)))], [0])
    .map((at) => parts.slice(at));
  if (exact) return rests.some((rest) => rest.every((part) => part === '**')) ? [basePath] : [];
  return rests.map((rest) => [basePath, ...rest].join('/') || '/');
}

export function compileWithheld(
  withheld: readonly WithheldPaths[] = [],
  compile: (patterns: readonly string[]) => PathMatcher = compilePathPatterns,
): PathMatcher {
  const matchers = withheld.map(({ pattern, except }) => [compile([pattern]), compile(except)] as const);
  return (path) => matchers.some(([matches, isExcepted]) => matches(path) && !isExcepted(path));
}
