import { diffDocuments } from '../../gateway/contracts/diff/diff.js';
import type { Json, JsonObject } from '../../gateway/openapi/json.js';

export const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
export const json = (schema: Json) => ({ content: { 'application/json': { schema } } });
export const object = (properties: JsonObject, required: string[] = []) => ({ type: 'object', properties, required });
export const returning = (schema: Json) => ({ responses: { 200: { description: 'OK', ...json(schema) } } });

export function documentOf(paths: JsonObject, rest: JsonObject = {}, version = '1.0.0'): JsonObject {
  return { openapi: '3.1.0', info: { title: 'Pets', version }, paths, ...rest };
}

/** One operation that both takes and returns the schema. */
export function echoing(schema: Json, schemas: JsonObject = {}) {
  return documentOf(
    { '/pets': { post: { requestBody: json(schema), ...returning(schema) } } },
    { components: { schemas } },
  );
}

export const rulesBetween = (before: JsonObject, after: JsonObject) =>
  diffDocuments(before, after).map(({ level, rule }) => `${level} ${rule}`);
