import { type JsonObject, stringOf } from '../../openapi/json.js';
import { percentDecoded } from '../paths/spelling.js';
import type { SchemaView } from './schema-view.js';

/** A parameter's value before its texts are given types. */
export type Texts = string | readonly Texts[] | ReadonlyMap<string, Texts>;

/** Names are decoded. Values are not, since an encoded comma separates nothing. */
export type Pairs = readonly (readonly [name: string, value: string])[];

export interface Serialization {
  readonly name: string;
  readonly style: string;
  readonly explode: boolean;
  readonly shape: 'array' | 'object' | 'single';
  /** Those that an exploded object would take. */
  readonly propertyNames: readonly string[];
  decode(text: string): string;
}

const DELIMITERS: Readonly<Record<string, RegExp>> = { spaceDelimited: /%20|[+ ]/, pipeDelimited: /%7c|\|/i };
const MAX_KEY_DEPTH = 8;

const formDecoded = (text: string): string => percentDecoded(text.replaceAll('+', ' '));

export function serializationOf(parameter: JsonObject, { types, propertyNames }: SchemaView): Serialization {
  const style =
    stringOf(parameter.style) ?? (parameter.in === 'query' || parameter.in === 'cookie' ? 'form' : 'simple');
  const shape = (['array', 'object'] as const).find((type) => types.has(type)) ?? 'single';
  const decoders = { query: formDecoded, header: (text: string) => text.trim() };
  return {
    name: String(parameter.name),
    style,
    explode: typeof parameter.explode === 'boolean' ? parameter.explode : style === 'form',
    shape,
    propertyNames,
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
  return explode ? objectOf(items.map(splitPair), decode) : objectOf(pairsIn(items), decode);
}

/** For a query or cookies. A single value that is sent several times gives each, as services differ on which counts. */
export function textsInPairs(pairs: Pairs, serialization: Serialization): Texts[] {
  const { name, style, explode, shape, propertyNames, decode } = serialization;
  const values = pairs.filter(([key]) => key === name).map(([, value]) => value);
  if (shape === 'single') return values.map(decode);
  const split = (value: string): string[] => value.split(DELIMITERS[style] ?? commaIn(value));
  if (shape === 'array') return values.length === 0 ? [] : [(explode ? values : values.flatMap(split)).map(decode)];
  if (style !== 'deepObject' && !explode) return values.map((value) => objectOf(pairsIn(split(value)), decode));
  const members: Pairs =
    style === 'deepObject'
      ? pairs.filter(([key]) => key.startsWith(`${name}[`)).map(([key, value]) => [key.slice(name.length), value])
      : pairs.filter(([key]) => propertyNames.includes(key));
  if (members.length > 0) return [objectOf(members, decode)];
  // An exploded object's own name is never sent, so a parameter of that name is another one.
  return style === 'deepObject' ? values.map(decode) : [];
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
function objectOf(pairs: Pairs, decode: Serialization['decode'], depth = 0): ReadonlyMap<string, Texts> {
  const groups = new Map<string, [string, string][]>();
  for (const [key, value] of pairs) {
    const [, name = key, rest = ''] = (depth < MAX_KEY_DEPTH && /^\[([^\]]*)\](.*)$/s.exec(key)) || [];
    const group = groups.get(name) ?? [];
    groups.set(name, group);
    group.push([rest, value]);
  }
  const textsOf = (group: Pairs): Texts => {
    if (!group.every(([rest]) => rest === '' || rest === '[]')) return objectOf(group, decode, depth + 1);
    const values = group.map(([, value]) => decode(value));
    return values.length === 1 ? (values[0] ?? '') : values;
  };
  return new Map([...groups].map(([name, group]) => [name, textsOf(group)]));
}
