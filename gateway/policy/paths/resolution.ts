import { segmentsOf } from '../../openapi/path-pattern.js';
import { coveringAmong, type Match, matchesAmong } from './matching.js';
import type { Entry, Leaf, OperationTrie } from './operation-trie.js';
import { endsInParameter, isFixed } from './path-template.js';
import { asWritten, folded } from './spelling.js';
import { hasOneVariant, pathVariants } from './variants.js';

/** One way in which a service could read a request's path, with the operations that the trie has for it. */
export interface PathVariant {
  readonly path: string;
  readonly leaves: readonly Leaf[];
  leavesAbove(): readonly Leaf[];
}

/** The operations that a request's path could reach, whatever the method. */
export interface PathLookup {
  /** The first is the path as written. */
  readonly variants: readonly [PathVariant, ...PathVariant[]];
  /** The variants once more, less a format suffix such as `.json`, which Rails and older Spring ignore. */
  readonly withoutSuffix: readonly PathVariant[];
  /** Whether `..` takes a variant above the route's base path. */
  readonly escapesRoot: boolean;
  /** Whether it is, letter for letter, a path that a document lists with no parameter. */
  readonly isListed: boolean;
  /** How many segments of each variant are the route's base path. */
  readonly baseDepth: number;
}

export interface Resolution {
  /** Every operation that the request could reach. Those for the path as written come first. */
  readonly matches: readonly Match[];
  /** The operations that it reaches if their last parameter takes the rest of the path. Their marks and security apply. */
  readonly covering: readonly Entry[];
  /** The operations that it calls just as a document says. */
  readonly called: readonly Entry[];
  /** False if it could also reach something that no document lists. */
  readonly isDocumented: boolean;
}

const FORMAT_SUFFIX = /\.(?:json|xml|ya?ml|html?|csv|txt|js)\/*$/i;

/** Its segments have only characters that no server treats specially, and no dot. */
const PLAIN_PATH = /^(?:\/[\w~:@,=+-]+)+$/;

/** The one operation that `resolve` would give, if that can be told quickly. `path` is the service's own. */
export function plainEntryOf(trie: OperationTrie | undefined, method: string, path: string): Entry | undefined {
  return method !== 'HEAD' && PLAIN_PATH.test(path) ? trie?.soleEntry(method, path) : undefined;
}

export function resolutionOfPlain(entry: Entry, path: string): Resolution {
  const entries = [entry];
  return { matches: [{ entries, path, exact: true }], covering: [], called: entries, isDocumented: true };
}

/** Looks up `rest`, the part of a request's path below its route. Undefined if it has too many variants to check. */
export function lookUpPath(basePath: string, rest: string, trie: OperationTrie | undefined): PathLookup | undefined {
  const base = asWritten(basePath);
  const baseDepth = base === '' ? 0 : segmentsOf(base).length;
  const lookUp = (variant: string): PathVariant => ({
    path: variant,
    leaves: trie?.leavesOf(variant) ?? [],
    leavesAbove: () => trie?.leavesAbove(variant) ?? [],
  });
  const written = lookUp(base + asWritten(rest) || '/');
  const isListed = written.leaves.some((leaf) => leaf.some((entry) => lists(entry, written.path)));
  if (isListed || (hasOneVariant(rest) && !FORMAT_SUFFIX.test(written.path))) {
    return { variants: [written], withoutSuffix: [], escapesRoot: false, isListed, baseDepth };
  }
  const found = pathVariants(rest);
  if (!found) return undefined;
  const paths = found.paths.map((variant) => base + variant || '/');
  const withoutSuffix = paths
    .filter((variant) => FORMAT_SUFFIX.test(variant))
    .map((variant) => lookUp(variant.replace(FORMAT_SUFFIX, '')))
    .map((stem) => ({ path: stem.path, leaves: stem.leaves.filter(endsInText), leavesAbove: () => [] }));
  return {
    variants: [written, ...paths.slice(1).map(lookUp)],
    withoutSuffix,
    escapesRoot: found.escapesRoot,
    isListed,
    baseDepth,
  };
}

function lists({ operation, template: { segments } }: Entry, path: string): boolean {
  return !operation.hidden && segments.every(isFixed) && path === segments.map((s) => `/${s.literals[0]}`).join('');
}

/** A suffix after a parameter is part of its value. */
function endsInText([entry]: Leaf): boolean {
  return entry !== undefined && !endsInParameter(entry.template);
}

/** `methods` are all that a service could take the request for; the first is the request's own. */
export function resolve(lookup: PathLookup, methods: readonly string[], query: string): Resolution {
  const byMethod = methods.map((method) => resolveMethod(lookup, method, query));
  const seen = new Set<Entry>();
  const matches: Match[] = [];
  for (const match of byMethod.flatMap((resolution) => resolution.matches)) {
    if (!match.entries.every((entry) => seen.has(entry))) matches.push(match);
    for (const entry of match.entries) seen.add(entry);
  }
  return {
    matches,
    covering: byMethod.flatMap(({ covering }) => covering),
    called: byMethod[0]?.called ?? [],
    isDocumented: byMethod.every(({ isDocumented }) => isDocumented),
  };
}

function resolveMethod({ variants, withoutSuffix, baseDepth }: PathLookup, method: string, query: string): Resolution {
  const matchesOf = ({ path, leaves }: PathVariant): Match[] => {
    const matches = matchesAmong(leaves, { path, query, method });
    if (matches.length > 0) return matches;
    // A handler may take more methods than its document lists, so a wholly hidden path is hidden for all.
    return matchesAmong(leaves, { path, query, method: undefined }).filter(isWhollyHidden);
  };
  const found = variants.map(matchesOf);
  const covering = variants.flatMap((variant, at) => {
    const { path, leaves } = variant;
    const leavesAbove = variant.leavesAbove();
    const own = coveringAmong(leavesAbove, found[at] ?? [], { path, query, method });
    if (leavesAbove.length === 0 || found[at]?.some(({ exact }) => exact)) return own;
    const anyMethod = { path, query, method: undefined };
    return [...own, ...coveringAmong(leavesAbove, matchesAmong(leaves, anyMethod), anyMethod).filter(isWhollyHidden)];
  });
  const called = (found[0] ?? []).flatMap(({ exact, entries }) => (exact ? entries : []));
  const reachesUndocumented = variants.some(
    ({ path }, at) => found[at]?.length === 0 && !called.some((e) => staysBelow(e, path, baseDepth)),
  );
  return {
    matches: [...found, ...withoutSuffix.map(matchesOf)].flat(),
    covering: covering.flatMap(({ entries }) => entries),
    called,
    isDocumented: called.length > 0 && !reachesUndocumented,
  };
}

const isWhollyHidden = ({ entries }: Match): boolean => entries.every(({ operation }) => operation.hidden);

/** `/files/a%2Fb` counts as a call of `/files/{name}`, but under `/{name}` an encoded slash could lead anywhere. */
function staysBelow({ template: { segments } }: Entry, path: string, baseDepth: number): boolean {
  const texts = folded(path).split('/').slice(1);
  const fixed = segments.findIndex((segment) => !isFixed(segment));
  if (fixed !== -1 && fixed <= baseDepth) return texts.length <= baseDepth + 1;
  return segments.slice(0, fixed).every(({ literals: [text = ''] }, at) => folded(text) === texts[at]);
}
