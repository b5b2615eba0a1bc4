import { arrayOf, isObject, type Json, type JsonObject, stringOf } from '../json.js';
import { parsePointer, valueAt } from '../pointer.js';

/** The schemas that describe the very same value: a reference's target, and the members of a composition. */
export function partsOf(document: JsonObject, schema: JsonObject): JsonObject[] {
  const keys = parsePointer(stringOf(schema.$ref) ?? '');
  const members = [schema.allOf, schema.oneOf, schema.anyOf].flatMap(arrayOf);
  return [keys && valueAt(document, keys), ...members].filter(isObject);
}

/** The values that the schema itself lists. */
export function allowedBy(schema: JsonObject): Json[] {
  return schema.const === undefined ? arrayOf(schema.enum) : [schema.const];
}
