import { asWritten, folded, segmentsOf } from './spelling.js';

/** Text, a parameter, text, and so on: `{id}.json` has the literals `''` and `'.json'`. */
export interface Segment {
  readonly literals: readonly string[];
  readonly names: readonly string[];
  /** Whether it takes all that is left of the path, as `**` does. */
  readonly takesRest: boolean;
}

export interface PathTemplate {
  /** Empty ones included. */
  readonly segments: readonly Segment[];
  /** The query that a key such as `/search?x=1` fixes. An empty value stands for any. */
  readonly query: readonly (readonly [name: string, value: string])[];
}

/** A parameter, which may carry a regular expression with braces of its own, or a wildcard, or one character. */
const TOKEN = /\{(?:[^{}]|\{[^{}]*\})*\}|\*+|./gs;
const TAKES_REST = /^(?:\*\*|\{[*+].*\}|\{.*(?:[*+]|:path)\})$/;
const SINGLE_SEGMENT_EXPRESSION = /:.*[^.][*+]\}$/;

export function parseTemplate(key: string): PathTemplate {
  const tokens: string[] = asWritten(key).match(TOKEN) ?? [];
  const end = tokens.findIndex((token) => /^(?:[?#]$|\{[?#&])/.test(token));
  const groups: string[][] = [];
  for (const token of end === -1 ? tokens : tokens.slice(0, end)) {
    if (token === '/') groups.push([]);
    else groups.at(-1)?.push(token);
  }
  const query = tokens[end] === '?' ? tokens.slice(end).join('').replace(/#.*/s, '') : '';
  return {
    segments: (groups.length > 0 ? groups : [[]]).map((group, at) => segmentOf(group, at === groups.length - 1)),
    query: [...new URLSearchParams(query)]
      .filter(([name]) => !name.includes('{'))
      .map(([name, value]) => [name, value.includes('{') ? '' : value]),
  };
}

function segmentOf(tokens: readonly string[], isLast: boolean): Segment {
  const literals = [''];
  const names: string[] = [];
  for (const token of tokens) {
    if (token.length > 1 || token === '*') {
      names.push(token.replace(/^\{[*+]?|(?:[*+?]|:.*)?\}$/gs, ''));
      literals.push('');
    } else literals[literals.length - 1] += token;
  }
  const [only = ''] = tokens;
  const takesRest = isLast && tokens.length === 1 && TAKES_REST.test(only) && !SINGLE_SEGMENT_EXPRESSION.test(only);
  return { literals, names, takesRest };
}

export const isFixed = (segment: Segment): boolean => segment.names.length === 0;
export const isEmpty = (segment: Segment): boolean => isFixed(segment) && segment.literals[0] === '';
export const foldedLiterals = (segment: Segment): string[] => segment.literals.map(folded);

/** The parameters' values in one segment's text, each as short as it can be; undefined if the text does not fit. */
export function valuesIn(literals: readonly string[], text: string): string[] | undefined {
  const [first = '', ...others] = literals;
  const last = others.pop();
  if (last === undefined) return text === first ? [] : undefined;
  if (!text.startsWith(first) || !text.endsWith(last)) return undefined;
  const values: string[] = [];
  let start = first.length;
  for (const literal of others) {
    const end = text.indexOf(literal, start + 1);
    if (end === -1) return undefined;
    values.push(text.slice(start, end));
    start = end + literal.length;
  }
  const end = text.length - last.length;
  return start < end ? [...values, text.slice(start, end)] : undefined;
}

/** Whether the path fits letter for letter and slash for slash, so that even the strictest router takes it. */
export function fitsExactly({ segments }: PathTemplate, path: string): boolean {
  const texts = path.split('/').slice(1);
  const fits = segments.at(-1)?.takesRest || texts.length === segments.length;
  return fits && segments.every(({ literals, takesRest }, at) => takesRest || valuesIn(literals, texts[at] ?? ''));
}

/** The ways to give the parameters their values: `a.b.c` under `{name}.{type}` splits at either dot. */
export function parameterValues({ segments }: PathTemplate, path: string): Map<string, string>[] {
  const texts = segmentsOf(path);
  const filled = segments.filter((segment) => !isEmpty(segment));
  const reversed = (text: string): string => [...text].reverse().join('');
  const valuesFromRight: typeof valuesIn = (literals, text) =>
    valuesIn(literals.map(reversed).reverse(), reversed(text))?.map(reversed).reverse();
  const splits = filled.some(({ names }) => names.length > 1) ? [valuesIn, valuesFromRight] : [valuesIn];
  return splits.map((split) => {
    const pairs = filled.flatMap((segment, at) => {
      const text = segment.takesRest ? texts.slice(at).join('/') : (texts[at] ?? '');
      const values = split(segment.literals, text) ?? split(foldedLiterals(segment), folded(text)) ?? [];
      return values.map((value, index) => [segment.names[index] ?? '', value] as const);
    });
    return new Map(pairs);
  });
}

const rankOf = (segment: Segment): number => {
  if (segment.takesRest) return -1;
  return isFixed(segment) ? Number.MAX_VALUE : segment.literals.join('').length;
};

/** Of two templates that hold the same path: whether `a` is nowhere looser than `b`, and somewhere tighter. */
export function isMoreSpecific(a: PathTemplate, b: PathTemplate): boolean {
  const ours = a.segments.filter((segment) => !isEmpty(segment)).map(rankOf);
  const theirs = b.segments.filter((segment) => !isEmpty(segment)).map(rankOf);
  const at = (ranks: number[], index: number): number => ranks[index] ?? (ranks.at(-1) === -1 ? -1 : Number.MAX_VALUE);
  const signs = (ours.length > theirs.length ? ours : theirs).map((_, i) => Math.sign(at(ours, i) - at(theirs, i)));
  return signs.includes(1) && !signs.includes(-1);
}
