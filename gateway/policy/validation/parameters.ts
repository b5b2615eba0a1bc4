import { type Json, type JsonObject, objectEntries } from '../../openapi/json.js';
import { isJsonType } from '../../openapi/model/media-type.js';
import {
  type Pairs,
  type Serialization,
  serializationOf,
  splitPair,
  type Texts,
  textsInPairs,
  textsInValue,
} from '../../openapi/model/parameter-styles.js';
import { type SchemaView, viewOf } from '../../openapi/model/schema.js';
import { scalarIn } from '../../openapi/validation/coercion.js';
import { parseJsonBody } from './parsing.js';
import type { Sample } from './sample.js';

/** One occurrence of a parameter: the values that it could stand for, of which one must be valid. */
export type Occurrence = { readonly values: readonly Json[] } | { readonly fault: string };

export interface Parameter extends Serialization {
  readonly in: string;
  readonly isRequired: boolean;
  readonly allowsEmpty: boolean;
  readonly isJson: boolean;
  /** An exploded object: each of its members is sent as a parameter of its own. */
  readonly isSpread: boolean;
  readonly schema: Json | undefined;
  readonly view: SchemaView;
}

/** OpenAPI says to ignore header parameters of these names. */
const IGNORED_HEADER = /^(?:accept|content-type|authorization)$/i;

/** Those that can be checked. */
export function parametersIn(document: JsonObject, parameters: readonly JsonObject[]): Parameter[] {
  return parameters
    .filter(({ name }) => typeof name === 'string')
    .filter((parameter) => ['path', 'query', 'header', 'cookie'].includes(String(parameter.in)))
    .filter((parameter) => !(parameter.in === 'header' && IGNORED_HEADER.test(String(parameter.name))))
    .map((parameter) => {
      const [mediaType, content] = objectEntries(parameter.content)[0] ?? [];
      const isJson = mediaType !== undefined && isJsonType(mediaType);
      const schema = mediaType === undefined ? parameter.schema : isJson ? content?.schema : undefined;
      const view = viewOf(document, isJson ? [] : [schema]);
      const serialization = serializationOf(parameter, view);
      return {
        ...serialization,
        in: String(parameter.in),
        isRequired: parameter.required === true && parameter.in !== 'path',
        allowsEmpty: parameter.allowEmptyValue === true,
        isJson,
        isSpread: serialization.shape === 'object' && serialization.style !== 'deepObject' && serialization.explode,
        schema,
        view,
      };
    });
}

/** Whether the parameter's name, or the name of one of its properties, makes this key of a query its own. */
function names({ name, style, isSpread, view }: Parameter, key: string): boolean {
  if (isSpread) return view.propertyNames.includes(key);
  return key === name || (style === 'deepObject' && key.startsWith(`${name}[`));
}

function isFreeForm({ isSpread, view }: Parameter): boolean {
  const takesOthers = view.parts.some((part) => part.additionalProperties || part.patternProperties);
  const isClosed = view.parts.some((part) => part.additionalProperties === false);
  return isSpread && (takesOthers || (view.propertyNames.length === 0 && !isClosed));
}

/** Gives each parameter its own of a query's pairs, or else of a form's. */
export type PairsFinder = (query: Pairs, form: Pairs) => (parameter: Parameter) => Pairs;

/** A free-form object gets the pairs that no parameter names. */
export function createPairsFinder(all: readonly Parameter[]): PairsFinder {
  const parameters = all.filter((parameter) => parameter.in === 'query');
  // With two free-form objects, nothing says whose a pair is.
  const [freeForm, rival] = parameters.filter(isFreeForm);
  const isNamed = (key: string): boolean => parameters.some((parameter) => names(parameter, key));
  // ASP.NET ignores the case of a name, and Express and PHP take `id[]` for `id`. Both are checked as `id`.
  const documented = (key: string): string => {
    const bare = key.replace(/\[.*/s, '').toLowerCase();
    return parameters.find(({ name, shape }) => shape !== 'object' && name.toLowerCase() === bare)?.name ?? key;
  };
  return (query, form) => {
    const pairs: Pairs = query.map((pair) => (isNamed(pair[0]) ? pair : [documented(pair[0]), pair[1]]));
    return (parameter) => {
      if (parameter.in !== 'query') return [];
      const takesRest = parameter === freeForm && !rival;
      const own = pairs.filter(([key]) => names(parameter, key) || (takesRest && !isNamed(key)));
      return own.length > 0 ? own : form.filter(([key]) => names(parameter, key));
    };
  };
}

/** `asFrameworks` takes an empty value as absent, and commas as separating the items of any list. */
export function occurrencesOf(parameter: Parameter, sample: Sample, query: Pairs, asFrameworks: boolean): Occurrence[] {
  const { view, isSpread } = parameter;
  const found = textsOf(parameter, sample, query, asFrameworks);
  // All the members of a required object may be optional.
  if (found.length === 0 && isSpread && parameter.isRequired) return [{ values: [{}] }];
  return (
    isSpread ? found.flatMap((texts) => (texts instanceof Map ? withoutRepeats(texts, view) : [texts])) : found
  ).map((texts) => {
    if (texts === undefined) return { fault: `must be in the ${parameter.style} style` };
    if (parameter.isJson && typeof texts === 'string') return jsonIn(texts);
    if (texts === '' && parameter.allowsEmpty) return { values: [] };
    const read = (each: Texts, preferText = false): Json =>
      typed(each, view, { preferText, splitsItems: asFrameworks });
    if (typeof texts === 'string' && !view.types.has('string') && !view.types.has('array'))
      return { values: [read(texts)] };
    const mayBeSingle = Array.isArray(texts) && texts.length === 1 && view.types.size > 1;
    return { values: [read(texts), read(texts, true), ...(mayBeSingle ? [read(texts[0])] : [])] };
  });
}

function textsOf(parameter: Parameter, sample: Sample, query: Pairs, skipsEmpty: boolean): (Texts | undefined)[] {
  const { in: location, name } = parameter;
  if (location === 'path' || location === 'header') {
    const text = location === 'path' ? sample.pathValues.get(name) : sample.headers.get(name.toLowerCase());
    return text === undefined || (skipsEmpty && text === '') ? [] : [textsInValue(text, parameter)];
  }
  const pairs = location === 'query' ? query : cookiesIn(sample).filter(([key]) => names(parameter, key));
  return textsInPairs(skipsEmpty ? pairs.filter(([, value]) => value !== '') : pairs, parameter);
}

function cookiesIn({ headers }: Sample): Pairs {
  return (headers.get('cookie')?.split(';') ?? []).map((cookie) => splitPair(cookie.trim().replace(/="(.*)"$/, '=$1')));
}

/** Of a single value that is sent several times, a service takes the first or the last. Both are checked. */
function withoutRepeats(members: ReadonlyMap<string, Texts>, view: SchemaView): Texts[] {
  const isRepeated = ([name, texts]: [string, Texts]): boolean =>
    Array.isArray(texts) && view.property(name).types.size > 0 && !view.property(name).types.has('array');
  const repeated = [...members].filter(isRepeated);
  const picking = (at: number): Texts =>
    new Map([...members, ...repeated.map(([name, texts]): [string, Texts] => [name, [texts].flat().at(at) ?? ''])]);
  return repeated.length === 0 ? [members] : [picking(0), picking(-1)];
}

function jsonIn(text: string): Occurrence {
  const parsed = parseJsonBody(text);
  return 'fault' in parsed ? parsed : { values: [parsed.value] };
}

interface Typing {
  /** Where a schema takes both text and a number, `7` could be either. */
  readonly preferText: boolean;
  readonly splitsItems: boolean;
}

function typed(texts: Texts, view: SchemaView, typing: Typing, isItem = false): Json {
  const { types } = view;
  const listOf = (items: readonly Texts[]): Json =>
    items
      .flatMap((item) => (typing.splitsItems && typeof item === 'string' ? item.split(',') : [item]))
      .map((item) => typed(item, view.items(), typing, true));
  if (typeof texts !== 'string') {
    if (!('get' in texts)) return listOf(texts);
    // `f[0]=a&f[1]=b` and `f[][x]=a` are lists, where the schema takes one.
    const isList = types.has('array') && [...texts.keys()].every((key) => /^\d*$/.test(key));
    if (isList) return listOf([...texts].sort(([a], [b]) => Number(a) - Number(b)).map(([, item]) => item));
    return Object.fromEntries([...texts].map(([name, member]) => [name, typed(member, view.property(name), typing)]));
  }
  const scalar = types.has('string') && typing.preferText ? undefined : scalarIn(texts, view, false);
  if (scalar !== undefined || types.has('string')) return scalar ?? texts;
  if (types.has('null') && texts === '') return null;
  return types.has('array') && !isItem ? listOf([texts]) : texts;
}
