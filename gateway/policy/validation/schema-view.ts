import { arrayOf, getOwn, isObject, type Json, type JsonObject, objectOf, stringsOf } from '../../openapi/json.js';
import { parsePointer, valueAt } from '../../openapi/pointer.js';
import { allowedBy } from '../../openapi/publishing/schema-parts.js';

/** What a schema says of a value, read through its references and compositions. */
export interface SchemaView {
  /** Empty if it names none. */
  readonly types: ReadonlySet<string>;
  readonly propertyNames: readonly string[];
  readonly isReadOnly: boolean;
  property(name: string): SchemaView;
  items(): SchemaView;
}

export function targetOf(reference: Json | undefined, definitions: JsonObject): Json | undefined {
  const keys = typeof reference === 'string' ? parsePointer(reference) : undefined;
  return keys && valueAt({ $defs: definitions }, keys);
}

export function viewOf(schemas: readonly (Json | undefined)[], definitions: JsonObject): SchemaView {
  const parts = partsOf(schemas, definitions);
  const propertyNames = [...new Set(parts.flatMap(({ properties }) => Object.keys(objectOf(properties))))];
  const known = new Map<string | undefined, SchemaView>();
  let items: SchemaView | undefined;
  return {
    types: new Set(parts.flatMap(typesIn)),
    propertyNames,
    isReadOnly: parts.some(({ readOnly }) => readOnly === true),
    property(name) {
      // Callers choose the other names, so those share one entry.
      const key = propertyNames.includes(name) ? name : undefined;
      const schemaIn = (part: JsonObject): Json | undefined =>
        key === undefined ? part.additionalProperties : getOwn(objectOf(part.properties), key);
      const view = known.get(key) ?? viewOf(parts.map(schemaIn), definitions);
      known.set(key, view);
      return view;
    },
    items() {
      items ??= viewOf(
        parts.flatMap((part) => [part.items, ...arrayOf(part.prefixItems)]),
        definitions,
      );
      return items;
    },
  };
}

function partsOf(schemas: readonly (Json | undefined)[], definitions: JsonObject): JsonObject[] {
  const parts = new Set(schemas.filter(isObject));
  for (const { $ref, allOf, anyOf, oneOf } of parts) {
    const members = [targetOf($ref, definitions), ...arrayOf(allOf), ...arrayOf(anyOf), ...arrayOf(oneOf)];
    for (const member of members.filter(isObject)) parts.add(member);
  }
  return [...parts];
}

function typesIn(schema: JsonObject): string[] {
  if (schema.type !== undefined) return stringsOf([schema.type].flat());
  if (schema.properties !== undefined) return ['object'];
  if (schema.items !== undefined) return ['array'];
  const values = allowedBy(schema);
  return values.map((value) => (value === null ? 'null' : typeof value === 'bigint' ? 'number' : typeof value));
}

/** The definitions that `root` needs, and a measure of the work of compiling it all. */
export function neededBy(root: Json, definitions: JsonObject): { definitions: JsonObject; weight: number } {
  const needed = new Map<string, Json | undefined>();
  const pending: (Json | undefined)[] = [root];
  let weight = 0;
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== 'object' || value === null) continue;
    for (const member of Object.values(value)) if (typeof member === 'object') pending.push(member);
    if (!isObject(value)) continue;
    weight += typeof value.pattern === 'string' ? patternWeight(value.pattern) : 1;
    const name = typeof value.$ref === 'string' ? parsePointer(value.$ref)?.[1] : undefined;
    if (name === undefined || needed.has(name)) continue;
    needed.set(name, getOwn(definitions, name));
    pending.push(needed.get(name));
  }
  return { definitions: Object.fromEntries(needed), weight };
}

/** RE2 writes a counted repetition out in full, and a Unicode class is a large table. */
const patternWeight = (pattern: string): number => (2 + pattern.length / 20) * (/\d{3}\}|\\p/i.test(pattern) ? 30 : 1);
