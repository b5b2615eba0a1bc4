import { percentDecoded } from '../../common/percent-decoding.js';
import { isObject, type Json, type JsonObject, stringOf } from '../json.js';
import { toJson } from '../text/json-text.js';
import type { SchemaView } from './schema.js';

/** A parameter's value before its texts are given types. */
export type Texts = string | readonly Texts[] | ReadonlyMap<string, Texts>;

/** Names are decoded. Values are not, since an encoded comma separates nothing. */
export type Pairs = readonly (readonly [name: string, value: string])[];

export interface Serialization {
  readonly name: string;
  readonly style: string;
  readonly explode: boolean;
  readonly shape: 'array' | 'object' | 'single';
  decode(text: string): string;
}

type Encode = (text: string) => string;

const DELIMITERS = new Map([
  ['spaceDelimited', { written: '%20', read: /%20|[+ ]/ }],
  ['pipeDelimited', { written: '%7C', read: /%7c|\|/i }],
]);
const MAX_KEY_DEPTH = 8;

const formDecoded = (text: string): string => percentDecoded(text.includes('+') ? text.replaceAll('+', ' ') : text);

/** Of a Parameter Object, with OpenAPI's defaults filled in. */
export function styleOf({ in: location, style: stated, explode }: JsonObject): { style: string; explode: boolean } {
  const style = stringOf(stated) ?? (location === 'query' || location === 'cookie' ? 'form' : 'simple');
  return { style, explode: typeof explode === 'boolean' ? explode : style === 'form' || style === 'cookie' };
}

export function serializationOf(parameter: JsonObject, { types }: SchemaView): Serialization {
  const structure = (['array', 'object'] as const).find((type) => types.has(type));
  // Brackets spell out lists as well as objects, and only the schema can tell which is meant.
  const shape = parameter.style === 'deepObject' && structure ? 'object' : (structure ?? 'single');
  const decoders = { query: formDecoded, header: (text: string) => text.trim() };
  return {
    name: String(parameter.name),
    ...styleOf(parameter),
    shape,
    decode: parameter.in === 'query' || parameter.in === 'header' ? decoders[parameter.in] : percentDecoded,
  };
}

/** For a path or a header: the styles `simple`, `label` and `matrix`. Undefined if the text is not in the style. */
export function textsInValue(text: string, serialization: Serialization): Texts | undefined {
  const { style, explode, shape, decode } = serialization;
  if (style === 'matrix') {
    const pairs = text.split(';').map(splitPair);
    return text.startsWith(';') ? textsInPairs(pairs.slice(1), serialization)[0] : undefined;
  }
  if (style === 'label' && !text.startsWith('.')) return undefined;
  const value = style === 'label' ? text.slice(1) : text;
  if (shape === 'single') return decode(value);
  const items = value.split(style === 'label' && explode ? '.' : commaIn(value));
  if (shape === 'array') return items.map(decode);
  return explode ? mapOf(items.map(splitPair), decode) : mapOf(pairsIn(items), decode);
}

/**
 * For a query or cookies. A single value that is sent several times gives each, as services differ on which counts.
 * An exploded object takes all the pairs that it is given.
 */
export function textsInPairs(pairs: Pairs, serialization: Serialization): Texts[] {
  const { name, style, explode, shape, decode } = serialization;
  const values = pairs.filter(([key]) => key === name).map(([, value]) => value);
  if (shape === 'single') return values.map(decode);
  const split = (value: string): string[] => value.split(DELIMITERS.get(style)?.read ?? commaIn(value));
  if (shape === 'array') return values.length === 0 ? [] : [(explode ? values : values.flatMap(split)).map(decode)];
  if (style === 'deepObject') {
    const members = pairs.filter(([key]) => key.startsWith(`${name}[`));
    const inBrackets: Pairs = members.map(([key, value]) => [key.slice(name.length), value]);
    const all: Pairs = members.length > 0 ? inBrackets : values.map((value) => ['', value]);
    return all.length > 0 ? [nested(all, decode, 0)] : [];
  }
  if (!explode) return values.map((value) => mapOf(pairsIn(split(value)), decode));
  return pairs.length > 0 ? [mapOf(pairs, decode)] : [];
}

/** Many clients encode the commas between items too. */
const commaIn = (value: string): string | RegExp => (value.includes(',') ? ',' : /%2c/i);

export function splitPair(pair: string): [string, string] {
  const at = pair.indexOf('=');
  return at === -1 ? [formDecoded(pair), ''] : [formDecoded(pair.slice(0, at)), pair.slice(at + 1)];
}

function pairsIn(items: readonly string[]): Pairs {
  return items.flatMap((item, at) => (at % 2 === 0 ? [[percentDecoded(item), items[at + 1] ?? ''] as const] : []));
}

/** Keys such as `[a][b]` nest, and a repeated key gives a list. */
function mapOf(pairs: Pairs, decode: Serialization['decode'], depth = 0): ReadonlyMap<string, Texts> {
  const groups = new Map<string, [string, string][]>();
  for (const [key, value] of pairs) {
    const [, name = key, rest = ''] = (depth < MAX_KEY_DEPTH && /^\[([^\]]*)\](.*)$/s.exec(key)) || [];
    const group = groups.get(name) ?? [];
    groups.set(name, group);
    group.push([rest, value]);
  }
  return new Map([...groups].map(([name, group]) => [name, nested(group, decode, depth + 1)]));
}

function nested(group: Pairs, decode: Serialization['decode'], depth: number): Texts {
  if (!group.every(([rest]) => rest === '' || rest === '[]')) return mapOf(group, decode, depth);
  const values = group.map(([, value]) => decode(value));
  return values.length === 1 ? (values[0] ?? '') : values;
}

export const textOf = (value: Json | undefined): string =>
  value === null || value === undefined ? '' : typeof value === 'object' ? toJson(value) : String(value);

/** The text of a parameter on the wire, or undefined if its style is unknown (OpenAPI 3.1, "Style Values"). */
export function serialize(parameter: JsonObject, value: Json): string | undefined {
  const name = String(parameter.name);
  const { style, explode } = styleOf(parameter);
  const encode = encoderFor(parameter);
  const key = encode(name);
  const members = membersOf(value, encode);
  const joined = (delimiter: string): string => members.flat().join(delimiter);
  const listed = (delimiter: string): string =>
    explode ? members.map((member) => member.join('=')).join(delimiter) : joined(',');
  const named = (delimiter: string): string =>
    members.map((member) => (member.length === 1 ? [key, ...member] : member).join('=')).join(delimiter);

  switch (style) {
    case 'simple':
      return listed(',');
    case 'label':
      return `.${listed('.')}`;
    case 'matrix':
      return `;${explode ? named(';') : `${key}=${joined(',')}`}`;
    case 'deepObject':
      return deepPairs(name, value)
        .map((pair) => pair.map(encode).join('='))
        .join('&');
    case 'form':
    case 'cookie':
    case 'spaceDelimited':
    case 'pipeDelimited':
      return explode
        ? named(parameter.in === 'cookie' ? '; ' : '&')
        : `${key}=${joined(DELIMITERS.get(style)?.written ?? ',')}`;
    default:
      return undefined;
  }
}

/** `[key, value]` for each member of an object; `[value]` for each item of an array, or for a lone value. */
function membersOf(value: Json, encode: Encode): string[][] {
  const repeated = ([key, member]: [string, Json | undefined]): string[][] =>
    [member].flat().map((item) => [encode(key), encode(textOf(item))]);
  if (isObject(value)) return Object.entries(value).flatMap(repeated);
  return (Array.isArray(value) ? value : [value]).map((item) => [encode(textOf(item))]);
}

function deepPairs(name: string, value: Json | undefined): string[][] {
  if (Array.isArray(value)) return value.flatMap((item) => deepPairs(name, item));
  if (!isObject(value)) return [[name, textOf(value)]];
  return Object.entries(value).flatMap(([key, member]) => deepPairs(`${name}[${key}]`, member));
}

function encoderFor(parameter: JsonObject): Encode {
  if (parameter.in === 'header' || parameter.style === 'cookie') return String;
  // A lone surrogate would make encodeURIComponent throw.
  const encode: Encode = (text) => encodeURIComponent(Buffer.from(text).toString());
  if (parameter.allowReserved !== true || parameter.in !== 'query') return encode;
  // `#`, `&`, `=` and `+` stay encoded: they would end the value or change it.
  return (text) => encode(text).replace(/%(?:3A|2F|3F|40|24|2C|3B)/g, decodeURIComponent);
}
