import type { JsonObject } from './json.js';
import { copyOf, takeFrom } from './model/tree.js';
import { minorOf } from './model/version.js';
import { rearranging } from './references/relink.js';
import { isAnnotation, modernizeSchema } from './repair/dialects.js';
import { fitCallback, fitLink } from './repair/official-schema.js';
import { walk } from './walk.js';

/** A copy of a normalized document as OpenAPI 3.1. One of 3.1 or 3.2 keeps its version. */
export function toOpenApi31(source: JsonObject): JsonObject {
  const document = copyOf(source);
  upgradeInPlace(document);
  return document;
}

export function upgradeInPlace(document: JsonObject): void {
  if (minorOf(document) > 0) return;
  rearranging(document, () => {
    document.openapi = '3.1.0';
    walk(document, 'Document', (node, { type }) => {
      if (type === 'Schema') upgradeSchema(node);
      if (type === 'Link') fitLink(node);
      if (type === 'Callback') fitCallback(node);
    });
  });
}

function upgradeSchema(schema: JsonObject): void {
  // In 3.0 a restriction beside a `$ref` is ignored. In 3.1 it would start to apply.
  if (schema.$ref !== undefined) takeFrom(schema, (key) => key !== '$ref' && key !== 'nullable' && !isAnnotation(key));
  modernizeSchema(schema);
}
