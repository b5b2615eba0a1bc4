import { arrayOf, isObject, type Json, type JsonObject, objectOf, stringOf, stringsOf } from '../../openapi/json.js';
import { assertionsOf } from './assertions.js';
import { discriminated } from './discriminator.js';
import { targetOf, viewOf } from './schema-view.js';

export interface SchemaBundle {
  /** Adds a schema, and all that it refers to, under a name of its own in `$defs`. */
  add(schema: Json | undefined): string;
  readonly $defs: JsonObject;
}

const OF_MEMBERS = [
  'items',
  'contains',
  'additionalProperties',
  'propertyNames',
  'unevaluatedItems',
  'unevaluatedProperties',
];
const OF_ITSELF = ['not', 'if', 'then', 'else'];

/**
 * Copies a document's schemas into ones that ajv is sure to take: only the keywords that assert something, and only
 * with values of the right kind. Each copy has the keyword `metered`.
 */
export function createSchemaBundle(definitions: JsonObject, canCompile: (pattern: string) => boolean): SchemaBundle {
  const $defs: JsonObject = {};
  const names = new Map<Json | undefined, string>();

  function add(schema: Json | undefined): string {
    const name = names.get(schema) ?? `s${names.size}`;
    names.set(schema, name);
    return name;
  }

  /** `whole` is the outermost schema for the same value: an `allOf` may require what its sibling defines. */
  function copy(schema: Json | undefined, whole = schema): Json {
    if (!isObject(schema)) return schema !== false;
    const plain: JsonObject = { metered: true, ...assertionsOf(schema), ...subschemasOf(schema, whole) };
    const target = targetOf(schema.$ref, definitions);
    if (target !== undefined) plain.$ref = `#/$defs/${add(target)}`;
    if (typeof schema.pattern === 'string' && canCompile(schema.pattern)) plain.pattern = schema.pattern;
    if (Array.isArray(schema.required)) {
      const view = viewOf([whole], definitions);
      plain.required = [...new Set(stringsOf(schema.required))].filter((name) => !view.property(name).isReadOnly);
    }
    return plain;
  }

  function subschemasOf(schema: JsonObject, whole: Json | undefined): JsonObject {
    const plain: JsonObject = {};
    const copies = (value: Json | undefined, keep: (key: string) => boolean = () => true): JsonObject =>
      Object.fromEntries(
        Object.entries(objectOf(value)).flatMap(([key, member]) => (keep(key) ? [[key, copy(member)]] : [])),
      );
    for (const key of OF_MEMBERS) if (schema[key] !== undefined) plain[key] = copy(schema[key]);
    for (const key of OF_ITSELF) if (schema[key] !== undefined) plain[key] = copy(schema[key]);
    for (const key of ['properties', 'dependentSchemas']) if (schema[key]) plain[key] = copies(schema[key]);
    if (schema.patternProperties) plain.patternProperties = copies(schema.patternProperties, canCompile);
    const lists = {
      prefixItems: arrayOf(schema.prefixItems).map((member) => copy(member)),
      allOf: arrayOf(schema.allOf).map((member) => copy(parentWithoutChildren(schema, member) ?? member, whole)),
      anyOf: arrayOf(schema.anyOf).map((member) => copy(member, whole)),
      oneOf: arrayOf(schema.oneOf).map((member) => copy(member, whole)),
    };
    const property = stringOf(objectOf(schema.discriminator).propertyName);
    for (const key of property === undefined ? [] : (['oneOf', 'anyOf'] as const)) {
      if (lists[key].length > 0) lists.allOf.push(discriminated(schema, arrayOf(schema[key]), lists[key].splice(0)));
    }
    for (const [key, members] of Object.entries(lists)) if (members.length > 0) plain[key] = members;
    return plain;
  }

  /** A parent that lists its children, each of which extends it, would be applied without end. */
  function parentWithoutChildren(child: JsonObject, member: Json): Json | undefined {
    const parent = objectOf(targetOf(objectOf(member).$ref, definitions));
    const children = [...arrayOf(parent.oneOf), ...arrayOf(parent.anyOf)];
    const listsChild = children.some((other) => targetOf(objectOf(other).$ref, definitions) === child);
    return listsChild ? { ...parent, oneOf: undefined, anyOf: undefined } : undefined;
  }

  return {
    $defs,
    add(schema) {
      const name = add(schema);
      // The map grows while it is read, so a long chain of references needs no deep recursion.
      for (const [source, key] of names) $defs[key] ??= copy(source);
      return name;
    },
  };
}
