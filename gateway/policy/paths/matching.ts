import type { Entry, Leaf } from './operation-trie.js';
import { fitsExactly, isMoreSpecific } from './path-template.js';
import { folded } from './spelling.js';

export interface Match {
  /** One operation, or several that no request can tell apart. */
  readonly entries: readonly Entry[];
  /** The variant that matched. */
  readonly path: string;
  /** Whether the variant is spelled as the document spells it. */
  readonly exact: boolean;
}

export interface MatchInput {
  readonly path: string;
  readonly query: string;
  /** Undefined stands for any. */
  readonly method: string | undefined;
}

/**
 * The operations that one variant of a request could reach. A template gives way to a more specific one only if
 * that is spelled exactly: `/users/ME` is `/users/me` to some services, and `/users/{id}` to the others.
 */
export function matchesAmong(leaves: readonly Leaf[], input: MatchInput): Match[] {
  const { method } = input;
  const own = bestOf(leaves, input, (leaf) => (method === undefined ? leaf : withMethod(leaf, method)));
  if (method !== 'HEAD') return own;
  // Most routers answer HEAD with the GET handler, unless the path has one for HEAD.
  const headOrGet = (leaf: Leaf): Leaf => withMethod(leaf, withMethod(leaf, 'HEAD').length > 0 ? 'HEAD' : 'GET');
  return [...own, ...bestOf(leaves, input, headOrGet)];
}

/**
 * The operations that a variant reaches if their last parameter takes the rest of the path, which most generators do
 * not show. They give way to an operation that the variant spells exactly, unless that is a looser catch-all.
 */
export function coveringAmong(leavesAbove: readonly Leaf[], matches: readonly Match[], input: MatchInput): Match[] {
  const exact = matches.filter((match) => match.exact);
  if (!exact.every(isCatchAll)) return [];
  // One at a time, since none is known to take the rest, and so none can displace another.
  return leavesAbove
    .flatMap((leaf) => matchesAmong([leaf], input))
    .filter((covering) => exact.every((match) => beats(covering, match)));
}

const isCatchAll = ({ entries }: Match): boolean => entries[0]?.template.segments.at(-1)?.span !== undefined;

const withMethod = (leaf: Leaf, method: string): Leaf => leaf.filter(({ operation }) => operation.method === method);

function bestOf(leaves: readonly Leaf[], input: MatchInput, select: (leaf: Leaf) => Leaf): Match[] {
  const matches: Match[] = [];
  for (const leaf of leaves) {
    const entries = select(leaf);
    if (entries.length > 0) matches.push(matchIn(entries, input));
  }
  if (matches.length < 2) return matches;
  return matches.filter((match) => !matches.some((other) => other.exact && beats(other, match)));
}

function beats({ entries: [a] }: Match, { entries: [b] }: Match): boolean {
  return a !== undefined && b !== undefined && isMoreSpecific(a.template, b.template);
}

function matchIn(leaf: Leaf, { path, query }: MatchInput): Match {
  const spelled = leaf.filter(({ template }) => fitsExactly(template, path));
  const exact = spelled.length > 0;
  return { entries: chosenByQuery(exact ? spelled : leaf, query), path, exact };
}

/** Keys such as `/search?x=1` and `/search?x=2` share a path. */
function chosenByQuery(entries: Leaf, query: string): Leaf {
  if (entries.length === 1 || entries.every(({ template }) => template.query.length === 0)) return entries;
  const given = [...new URLSearchParams(query)];
  const satisfied = (spell: (text: string) => string): Leaf =>
    entries.filter(({ template }) =>
      template.query.every(([name, value]) =>
        given.some(([key, text]) => spell(key) === spell(name) && (value === '' || spell(text) === spell(value))),
      ),
    );
  const exactly = satisfied(String);
  if (exactly.length === 0) return entries;
  const isLessSpecific = (entry: Entry): boolean => exactly.some((other) => fixesMoreOfQuery(other, entry));
  return satisfied(folded).filter((entry) => !isLessSpecific(entry));
}

function fixesMoreOfQuery({ template: a }: Entry, { template: b }: Entry): boolean {
  return a.query.length > b.query.length && b.query.every(([name]) => a.query.some(([other]) => other === name));
}
