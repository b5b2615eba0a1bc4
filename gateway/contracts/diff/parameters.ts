import { arrayOf, type Json, type JsonObject, objectEntries, objectOf, stringOf } from '../../openapi/json.js';
import type { Operation } from './operations.js';
import { finding } from './rules.js';
import { compareUse, propertiesOf } from './schema/properties.js';
import type { Shape } from './schema/shape.js';
import { typesOf } from './schema/types.js';
import type { Scope } from './scope.js';
import { shortened, shown } from './wording.js';

type Version = 'before' | 'after';

/** A parameter or a response header. */
interface Field {
  readonly location: string;
  readonly name: string;
  readonly required: boolean;
  readonly deprecated: boolean;
  readonly shape: Shape;
  readonly style: string;
  readonly explode: boolean;
  readonly mediaType: string | undefined;
  readonly source: JsonObject;
}

export function compareParameters(scope: Scope, before: Operation, after: Operation): void {
  const [old, current] = [parametersOf(scope, 'before', before), parametersOf(scope, 'after', after)];
  compareFields(scope, withObjectsSpread(old, current), withObjectsSpread(current, old), 'parameter');
}

export function compareHeaders(scope: Scope, before: Json | undefined, after: Json | undefined): void {
  const headersOf = (version: Version, headers: Json | undefined): Map<string, Field> =>
    new Map(
      objectEntries(headers).map(([name, header]) => [
        name.toLowerCase(),
        fieldOf(scope, version, { ...scope.resolve(version, header), name, in: 'header' }),
      ]),
    );
  compareFields(scope, headersOf('before', before), headersOf('after', after), 'header');
}

function parametersOf(scope: Scope, version: Version, { path, pathItem, operation }: Operation): Map<string, Field> {
  // A path parameter is known by its position, and exists whether or not it is declared.
  const inPath = [...path.matchAll(/\{([^{}]*)\}/g)].map(([, name = '']) => name);
  const declared = [...arrayOf(pathItem.parameters), ...arrayOf(operation.parameters)];
  const fields = [...inPath.map((name) => ({ name, in: 'path', schema: { type: 'string' } })), ...declared]
    .map((parameter) => scope.resolve(version, parameter))
    .filter((parameter) => parameter !== undefined)
    .map((parameter) => fieldOf(scope, version, parameter))
    .filter(({ location, name }) => location !== 'path' || inPath.includes(name));
  const keyOf = ({ location, name }: Field): string | number =>
    location === 'path' ? inPath.indexOf(name) : location === 'header' ? name.toLowerCase() : name;
  return new Map(fields.map((field) => [`${field.location} ${keyOf(field)}`, field]));
}

function fieldOf(scope: Scope, version: Version, source: JsonObject): Field {
  const location = stringOf(source.in) ?? '';
  const [mediaType, media] = objectEntries(source.content)[0] ?? [];
  const style = stringOf(source.style) ?? (location === 'query' || location === 'cookie' ? 'form' : 'simple');
  return {
    location,
    name: stringOf(source.name) ?? '',
    required: source.required === true || location === 'path',
    deprecated: source.deprecated === true,
    shape: scope.documents[version].read(source.schema ?? objectOf(scope.resolve(version, media)).schema),
    style,
    explode: typeof source.explode === 'boolean' ? source.explode : style === 'form',
    mediaType,
    source,
  };
}

/** An exploded object is sent as one parameter for each property, and its own name never is. */
function withObjectsSpread(fields: Map<string, Field>, others: Map<string, Field>): Map<string, Field> {
  return new Map(
    [...fields].flatMap(([key, field]): [string, Field][] => {
      const isSpread = !others.has(key) && field.style === 'form' && field.explode && !field.mediaType;
      const properties = isSpread ? [...propertiesOf(field.shape)] : [];
      if (properties.length === 0) return [[key, field]];
      return properties.map(([name, { shape, required }]) => [
        `${field.location} ${name}`,
        { ...field, name, shape, required: required && field.required },
      ]);
    }),
  );
}

function compareFields(
  scope: Scope,
  old: Map<string, Field>,
  current: Map<string, Field>,
  noun: 'parameter' | 'header',
): void {
  for (const [key, field] of new Map([...old, ...current])) {
    const kind = noun === 'header' ? noun : `${field.location} ${noun}`;
    const subject = `${kind} "${shortened(field.name)}"`;
    const here = scope.at(`${kind} ${shortened(field.name)}`);
    const need = field.required ? 'required' : 'optional';
    const from = old.get(key);
    if (!from) here.report(`${need}-${noun}-added`, `The ${need} ${subject} was added.`);
    else if (!current.has(key)) here.report(`${noun}-removed`, `The ${need} ${subject} was removed.`);
    else compareField(here, subject, from, field);
  }
}

function compareField(scope: Scope, subject: string, from: Field, to: Field): void {
  compareUse(subject, from, to, (kind, message) => scope.report(kind, message));
  scope.compareShapes(from.shape, to.shape, !to.mediaType?.includes('json'));

  const [oldForm, newForm] = [serializationOf(from, to), serializationOf(to, from)];
  if (oldForm !== newForm)
    scope.report('serialization-changed', `The ${subject} is now sent as ${newForm}, not as ${oldForm}.`);
  for (const flag of ['allowEmptyValue', 'allowReserved']) {
    const [was, is] = [from.source[flag] === true, to.source[flag] === true];
    if (was && !is) scope.report('constraint-added', `The ${subject} no longer has ${flag}.`);
    if (is && !was) scope.report('constraint-removed', `The ${subject} now has ${flag}.`);
  }

  const [oldDefault, newDefault] = [from.shape.default, to.shape.default];
  if (shown(oldDefault) === shown(newDefault) || to.required) return;
  const message = `The default changed from ${shown(oldDefault)} to ${shown(newDefault)}.`;
  const isReplaced = scope.side === 'request' && !from.required && oldDefault !== undefined && newDefault !== undefined;
  if (isReplaced && String(oldDefault) !== String(newDefault)) scope.add(finding('parameter-default-changed', message));
  else scope.report('default-changed', message);
}

/** `explode` changes nothing about a single value, nor about a list in the simple style. */
function serializationOf({ mediaType, style, explode, shape }: Field, other: Field): string {
  if (mediaType) return shortened(mediaType);
  const structured = style === 'simple' ? ['object'] : ['object', 'array'];
  const matters = [shape, other.shape].every(
    (each) => typesOf(each)?.some((type) => structured.includes(type)) ?? true,
  );
  return `${explode && matters && style !== 'deepObject' ? 'exploded ' : ''}${shortened(style)} style`;
}
