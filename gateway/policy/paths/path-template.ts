import { percentDecoded } from '../../common/percent-decoding.js';
import { compilePathPatterns, type PathMatcher, segmentsOf } from '../../openapi/path-pattern.js';
import { ANY_SEGMENTS, parsePathKey } from '../../openapi/path-template.js';
import { asWritten, folded } from './spelling.js';

/** Text, a parameter, text, and so on: `{id}.json` has the literals `''` and `'.json'`. */
export interface Segment {
  readonly literals: readonly string[];
  readonly names: readonly string[];
  /** Set if a parameter of it may take more or fewer segments than one. */
  readonly span?: Span;
}

interface Span {
  readonly name: string;
  /** Such as `**` or `shelves/*`. */
  readonly shape: string;
  readonly matches: PathMatcher;
}

export interface PathTemplate {
  /** Empty ones included. */
  readonly segments: readonly Segment[];
  /** The query that a key such as `/search?x=1` fixes. An empty value stands for any. */
  readonly query: readonly (readonly [name: string, value: string])[];
}

const spanOf = (name: string, shape: string): Span => ({ name, shape, matches: compilePathPatterns([shape]) });

/** `spans` are those that the key no longer shows, by parameter name. */
export function templateOf(key: string, spans: Readonly<Record<string, string>> = {}): PathTemplate {
  const { parts, suffix } = parsePathKey(asWritten(key));
  let segment: { literals: string[]; names: string[]; span?: Span } = { literals: [''], names: [] };
  const segments: Segment[] = [];
  for (const part of parts) {
    // A `:verb` is text. Where `:name` is a parameter, the repair of the key has put it in braces.
    if (typeof part !== 'string' && !/^:[\w-]+$/.test(part.written)) {
      const shape = Object.hasOwn(spans, part.name) ? spans[part.name] : part.span;
      if (shape) segment.span = spanOf(part.name, shape);
      segment.names.push(part.name);
      segment.literals.push('');
      continue;
    }
    const [first, ...others] = (typeof part === 'string' ? part : part.written).split('/');
    segment.literals.push(`${segment.literals.pop()}${first}`);
    for (const text of others) {
      segment = { literals: [text], names: [] };
      segments.push(segment);
    }
  }
  return {
    segments: segments.length > 0 ? segments : [{ literals: [''], names: [] }],
    query: [...new URLSearchParams(suffix.startsWith('?') ? suffix.replace(/#.*/s, '') : '')]
      .filter(([name]) => !name.includes('{'))
      .map(([name, value]) => [name, value.includes('{') ? '' : value]),
  };
}

export const isFixed = (segment: Segment): boolean => segment.names.length === 0;
export const filledSegments = ({ segments }: PathTemplate): Segment[] =>
  segments.filter((segment) => !isFixed(segment) || segment.literals[0] !== '');
export const foldedSegment = (segment: Segment): Segment => ({ ...segment, literals: segment.literals.map(folded) });
export const endsInParameter = (template: PathTemplate): boolean =>
  filledSegments(template).at(-1)?.literals.at(-1) === '';
const isBareSpan = (segment: Segment | undefined): boolean =>
  segment?.span !== undefined && segment.literals.every((literal) => literal === '');

/** The template as it would be if its last parameter took the rest of the path. */
export function takingRest(template: PathTemplate): PathTemplate {
  const segments = filledSegments(template).map((segment, at, all) =>
    at === all.length - 1 ? { ...segment, span: spanOf(segment.names.at(-1) ?? '', ANY_SEGMENTS) } : segment,
  );
  return { ...template, segments };
}

/** The parameters' values in one segment's text, each as short as it can be; undefined if the text does not fit. */
export function valuesIn(literals: readonly string[], text: string): string[] | undefined {
  const first = literals[0] ?? '';
  const last = literals[literals.length - 1] ?? '';
  if (literals.length < 2) return text === first ? [] : undefined;
  if (!text.startsWith(first) || !text.endsWith(last)) return undefined;
  const values: string[] = [];
  let start = first.length;
  for (let at = 1; at < literals.length - 1; at++) {
    const literal = literals[at] ?? '';
    const end = text.indexOf(literal, start + 1);
    if (end === -1) return undefined;
    values.push(text.slice(start, end));
    start = end + literal.length;
  }
  const end = text.length - last.length;
  if (start >= end) return undefined;
  values.push(text.slice(start, end));
  return values;
}

/**
 * Each segment with its text. Those from the first span to the last count as one, which takes what the segments on
 * either side leave. Trying every split instead would let a long path take quadratic time.
 */
function aligned(all: readonly Segment[], texts: readonly string[]): (readonly [Segment, string])[] | undefined {
  const segments = [...all];
  while (segments.length > texts.length && isBareSpan(segments.at(-1))) segments.pop();
  const first = segments.findIndex(({ span }) => span);
  if (first === -1 ? texts.length !== segments.length : texts.length < segments.length) return undefined;
  if (first === -1) return segments.map((segment, at) => [segment, texts[at] ?? '']);
  const count = segments.findLastIndex(({ span }) => span) - first + 1;
  const end = first + count + texts.length - segments.length;
  const joinedTexts = [...texts.slice(0, first), texts.slice(first, end).join('/'), ...texts.slice(end)];
  segments.splice(first, count, segments.slice(first, first + count).reduce(joinSegments));
  return segments.map((segment, at) => [segment, joinedTexts[at] ?? '']);
}

function joinSegments(a: Segment, b: Segment): Segment {
  const literals = [...a.literals.slice(0, -1), `${a.literals.at(-1)}/${b.literals[0]}`, ...b.literals.slice(1)];
  return { literals, names: [...a.names, ...b.names] };
}

/** Whether the texts of a path's segments fit these segments. */
export function fits(segments: readonly Segment[], texts: readonly string[]): boolean {
  if (!segments.some(({ span }) => span)) {
    return segments.length === texts.length && segments.every((segment, at) => fitsSegment(segment, texts[at] ?? ''));
  }
  return aligned(segments, texts)?.every(([segment, text]) => fitsSegment(segment, text)) ?? false;
}

function fitsSegment(segment: Segment, text: string): boolean {
  const { literals, names, span } = segment;
  const values = valuesIn(literals, text);
  if (!values || !span) return values !== undefined || (text === '' && isBareSpan(segment));
  const value = values[names.lastIndexOf(span.name)] ?? '';
  // The published key says one segment, and clients made from it encode the slashes.
  const decoded = percentDecoded(value);
  return !decoded.includes('/') || span.matches(value) || span.matches(decoded);
}

/** Whether the path fits letter for letter and slash for slash, so that even the strictest router takes it. */
export const fitsExactly = ({ segments }: PathTemplate, path: string): boolean =>
  fits(segments, path.endsWith('/') || path.includes('//') ? path.split('/').slice(1) : segmentsOf(path));

/** The ways to give the parameters their values: `a.b.c` under `{name}.{type}` splits at either dot. */
export function parameterValues(template: PathTemplate, path: string): Map<string, string>[] {
  const pairs = aligned(filledSegments(template), segmentsOf(path)) ?? [];
  const reversed = (text: string): string => [...text].reverse().join('');
  const valuesFromRight: typeof valuesIn = (literals, text) =>
    valuesIn(literals.map(reversed).reverse(), reversed(text))?.map(reversed).reverse();
  const splits = pairs.some(([{ names }]) => names.length > 1) ? [valuesIn, valuesFromRight] : [valuesIn];
  return splits.map((split) => {
    const named = new Map<string, string>();
    for (const [{ literals, names }, text] of pairs) {
      const values = split(literals, text) ?? split(literals.map(folded), folded(text)) ?? [];
      for (const [index, value] of values.entries()) named.set(names[index] ?? '', value);
    }
    return named;
  });
}

/** Text ranks above a parameter, and a parameter above a span, whose ranks are negative. More text ranks higher. */
function rankOf(segment: Segment): number {
  if (isFixed(segment)) return Number.MAX_VALUE;
  const { length } = segment.literals.join('');
  if (!segment.span) return length;
  return -1 / (1 + length + segment.span.shape.replaceAll(ANY_SEGMENTS, '').length);
}

/** Of two templates that hold the same path: whether `a` is nowhere looser than `b`, and somewhere tighter. */
export function isMoreSpecific(a: PathTemplate, b: PathTemplate): boolean {
  const ours = filledSegments(a).map(rankOf);
  const theirs = filledSegments(b).map(rankOf);
  const at = (ranks: number[], index: number): number =>
    ranks[index] ?? (ranks.some((rank) => rank < 0) ? -1 : Number.MAX_VALUE);
  const signs = (ours.length > theirs.length ? ours : theirs).map((_, i) => Math.sign(at(ours, i) - at(theirs, i)));
  return signs.includes(1) && !signs.includes(-1);
}
