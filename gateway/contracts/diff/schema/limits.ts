import { type Json, objectOf, stringsOf } from '../../../openapi/json.js';
import { listed, missingFrom, shortened } from '../wording.js';
import type { Pair } from './pair.js';
import { perShape, type Shape, stated } from './shape.js';
import { concerns, enumOf, typesOf } from './types.js';

interface Bound {
  readonly value: number | bigint;
  readonly exclusive: boolean;
}

interface BoundKeyword {
  readonly keyword: string;
  readonly type: string;
  readonly exclusive?: string;
  /** The value that limits nothing. */
  readonly neutral?: number;
}

const BOUNDS: readonly BoundKeyword[] = [
  { keyword: 'minimum', type: 'integer', exclusive: 'exclusiveMinimum' },
  { keyword: 'maximum', type: 'integer', exclusive: 'exclusiveMaximum' },
  { keyword: 'minLength', type: 'string', neutral: 0 },
  { keyword: 'maxLength', type: 'string' },
  { keyword: 'minItems', type: 'array', neutral: 0 },
  { keyword: 'maxItems', type: 'array' },
  { keyword: 'minContains', type: 'array' },
  { keyword: 'maxContains', type: 'array' },
  { keyword: 'minProperties', type: 'object', neutral: 0 },
  { keyword: 'maxProperties', type: 'object' },
];

/** In each list, a format holds every value of those before it. */
const FORMAT_LADDERS = [
  ['int8', 'int16', 'int32', 'int64', 'bigint', 'double'],
  ['uint8', 'uint16', 'uint32', 'uint64', 'bigint'],
  ['uint8', 'uint16', 'uint32', 'int64'],
  ['uint8', 'uint16', 'int32'],
  ['uint8', 'int16'],
  ['float', 'double'],
  ['uri', 'uri-reference', 'iri-reference'],
  ['email', 'idn-email'],
];

const MATCHES_ALL = /^(\^?(\.\*|\(\.\*\))\$?)?$/;

export const limitsOf = perShape((shape) => ({
  bounds: BOUNDS.map((bound) => boundOf(shape, bound)),
  formats: formatsOf(shape),
  patterns: stringsOf(statedFor(shape, 'pattern', 'string'))
    .filter((pattern) => !MATCHES_ALL.test(pattern))
    .sort(),
  factors: numbersOf(shape, 'multipleOf', 'integer')
    .map(Number)
    .filter((factor) => factor !== 1 || typesOf(shape)?.join() !== 'integer'),
  conditions: conditionsOf(shape).sort(),
}));

function statedFor(shape: Shape, keyword: string, type: string): Json[] {
  return concerns(shape, type) ? stated(shape, keyword) : [];
}

function numbersOf(shape: Shape, keyword: string, type: string): (number | bigint)[] {
  return statedFor(shape, keyword, type).filter((value) => typeof value === 'number' || typeof value === 'bigint');
}

function boundOf(shape: Shape, { keyword, type, exclusive, neutral }: BoundKeyword): Bound | undefined {
  const step = keyword.startsWith('min') ? 1 : -1;
  const isWhole = typesOf(shape)?.join() === 'integer';
  const bounds = [
    ...numbersOf(shape, keyword, type).map((value) => ({ value, exclusive: false })),
    ...(exclusive ? numbersOf(shape, exclusive, type) : []).map((value) =>
      isWhole && Number.isSafeInteger(value)
        ? { value: Number(value) + step, exclusive: false }
        : { value, exclusive: true },
    ),
  ];
  return bounds
    .filter(({ value }) => value !== neutral)
    .reduce<Bound | undefined>(
      (tightest, bound) => (isTighter(keyword, bound, tightest) ? bound : tightest),
      undefined,
    );
}

function isTighter(keyword: string, bound: Bound | undefined, other: Bound | undefined): boolean {
  if (!bound || !other) return bound !== undefined;
  if (bound.value > other.value) return keyword.startsWith('min');
  if (bound.value < other.value) return keyword.startsWith('max');
  return bound.exclusive && !other.exclusive;
}

/** OpenAPI 3.1 says with `contentEncoding` and `contentMediaType` what 3.0 said with a format. */
function formatsOf(shape: Shape): string[] {
  const encodings = stringsOf(stated(shape, 'contentEncoding'));
  const media = stringsOf(stated(shape, 'contentMediaType'));
  const formats = [...stringsOf(stated(shape, 'format')), ...encodings].map((name) => name.replace(/^base64$/, 'byte'));
  if (formats.length === 0 && media.length > 0) formats.push('binary');
  return [...new Set(formats)].filter((format) => format !== '' && format !== 'password').sort();
}

/** Constraints that either hold or do not, each as the words that finish "It is now required that". */
function conditionsOf(shape: Shape): string[] {
  const unique = statedFor(shape, 'uniqueItems', 'array').includes(true) ? ['the items are unique'] : [];
  const media = stringsOf(stated(shape, 'contentMediaType')).filter((type) => type !== 'application/octet-stream');
  const dependencies = stated(shape, 'dependentRequired')
    .flatMap((value) => Object.entries(objectOf(value)))
    .flatMap(([name, needed]) => stringsOf(needed).map((other) => `${name} comes with ${other}`));
  return [...new Set([...unique, ...media.map((type) => `the content is ${type}`), ...dependencies])];
}

export function compareLimits(pair: Pair): void {
  const [old, current] = [limitsOf(pair.before), limitsOf(pair.after)];
  const describe = (bound: Bound | undefined): string =>
    bound ? `${bound.value}${bound.exclusive ? ' (exclusive)' : ''}` : 'none';
  for (const [index, { keyword }] of BOUNDS.entries()) {
    const [from, to] = [old.bounds[index], current.bounds[index]];
    const kind = isTighter(keyword, to, from) ? 'bound-tightened' : isTighter(keyword, from, to) && 'bound-loosened';
    const added = from && to ? undefined : (from ?? to);
    if (added && isMetByEnum(pair, from ? 'before' : 'after', (value) => isWithin(keyword, added, value))) continue;
    if (kind) pair.report(kind, `The ${keyword} changed from ${describe(from)} to ${describe(to)}.`);
  }

  // Each of the two types has formats of its own, and the change of type says it all.
  const types = [pair.before, pair.after].map((shape) => String(typesOf(shape))).sort();
  if (types.join() !== 'integer,number') compareLists(pair, 'format', old.formats, current.formats, isWithinFormat);
  compareLists(pair, 'pattern', old.patterns, current.patterns, (one, other) => one === other);
  compareLists(pair, 'multipleOf', old.factors, current.factors, isMultiple);

  for (const condition of missingFrom(current.conditions, new Set(old.conditions))) {
    pair.report('constraint-added', `It is now required that ${shortened(condition)}.`);
  }
  for (const condition of missingFrom(old.conditions, new Set(current.conditions))) {
    pair.report('constraint-removed', `It is no longer required that ${shortened(condition)}.`);
  }
}

/** Whether an enum stands in the other version for a limit of this one, with values that all meet that limit. */
function isMetByEnum(pair: Pair, limited: 'before' | 'after', meets: (value: Json) => boolean): boolean {
  const values = enumOf(pair[limited === 'before' ? 'after' : 'before']);
  return !enumOf(pair[limited]) && values !== undefined && [...values].every((json) => meets(JSON.parse(json)));
}

function isWithin(keyword: string, bound: Bound, value: Json): boolean {
  const size = typeof value === 'string' && keyword.endsWith('Length') ? [...value].length : value;
  return typeof size === 'number' && !isTighter(keyword, bound, { value: size, exclusive: false });
}

const LIST_KINDS = {
  format: { narrows: 'format-narrowed', widens: 'format-widened', replaces: 'format-changed' },
  pattern: { narrows: 'pattern-added', widens: 'pattern-removed', replaces: 'pattern-changed' },
  multipleOf: { narrows: 'bound-tightened', widens: 'bound-loosened', replaces: 'constraint-changed' },
} as const;

function compareLists<Item>(
  pair: Pair,
  keyword: keyof typeof LIST_KINDS,
  old: readonly Item[],
  current: readonly Item[],
  implies: (one: Item, other: Item) => boolean,
): void {
  const narrows = old.every((other) => current.some((one) => implies(one, other)));
  const widens = current.every((other) => old.some((one) => implies(one, other)));
  if (narrows && widens) return;
  const [from, to] = [old, current].map((items) => listed(items.map(String)) || 'none');
  const kind = LIST_KINDS[keyword][narrows ? 'narrows' : widens ? 'widens' : 'replaces'];
  pair.report(kind, `The ${keyword} changed from ${from} to ${to}.`);
}

function isWithinFormat(one: string, other: string): boolean {
  const climbs = (ladder: string[]): boolean => ladder.includes(one) && ladder.indexOf(one) < ladder.indexOf(other);
  return one === other || FORMAT_LADDERS.some(climbs);
}

function isMultiple(value: number, factor: number): boolean {
  const times = value / factor;
  return value === factor || (times >= 1 && Math.abs(times - Math.round(times)) < 1e-9);
}
