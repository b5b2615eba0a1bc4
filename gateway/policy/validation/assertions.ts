import { arrayOf, isObject, type Json, type JsonObject, stringsOf } from '../../openapi/json.js';

const TYPES = ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'];
const BOUNDS = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'];
const COUNTS = ['Length', 'Items', 'Properties', 'Contains'].flatMap((name) => [`min${name}`, `max${name}`]);
const INT64 = { minimum: String(-(2n ** 63n)), maximum: String(2n ** 63n - 1n) };

/** A schema's keywords that hold no schema themselves, as ajv and the keywords added to it take them. */
export function assertionsOf(schema: JsonObject): JsonObject {
  const plain: JsonObject = {};
  const types = [...new Set(stringsOf([schema.type ?? null].flat()))];
  if (types.length > 0 && types.every((type) => TYPES.includes(type))) plain.type = types;
  if (arrayOf(schema.enum).length > 0) plain.enum = withoutBigints(arrayOf(schema.enum));
  if (schema.const !== undefined) plain.const = withoutBigints(schema.const);
  if (typeof schema.format === 'string') plain.format = schema.format;
  if (typeof schema.multipleOf === 'number' && schema.multipleOf > 0) plain.multipleOf = schema.multipleOf;
  if (schema.uniqueItems === true) plain.distinctItems = true;
  if (isObject(schema.dependentRequired)) {
    const entries = Object.entries(schema.dependentRequired);
    plain.dependentRequired = Object.fromEntries(entries.map(([name, others]) => [name, stringsOf(others)]));
  }
  const longBounds: JsonObject = schema.format === 'int64' ? { ...INT64 } : {};
  for (const key of [...BOUNDS, ...COUNTS]) {
    const bound = schema[key];
    if (typeof bound === 'number') plain[key] = bound;
    else if (typeof bound === 'bigint' && BOUNDS.includes(key)) longBounds[key] = String(bound);
  }
  if (Object.keys(longBounds).length > 0) plain.longBounds = longBounds;
  return plain;
}

function withoutBigints(value: Json): Json {
  if (typeof value === 'bigint') return Number(value);
  if (Array.isArray(value)) return value.map(withoutBigints);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, withoutBigints(member ?? null)]));
}
