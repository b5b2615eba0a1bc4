import { isObject, type Json, type JsonObject, objectEntries, setOwn } from '../json.js';
import { type DocumentedOperation, resolvedParameters } from '../model/operations.js';
import { copyOf, refill, takeFrom } from '../model/tree.js';
import type { RequestShape } from '../operation-index.js';
import { dereference, parsePointer, valueAt } from '../pointer.js';
import { forEachObject } from '../references/reference.js';
import { isExtension, type NodeType, walk } from '../walk.js';

/** The main thread keeps these shapes for as long as the service lives, so they carry no prose. */
const UNREAD =
  /^(?:description|summary|title|examples?|externalDocs|xml|discriminator|\$schema|\$comment|\$defs|definitions)$/;

export interface RequestShapes {
  shapeOf(operation: DocumentedOperation): RequestShape;
  /** All that the shapes given so far refer to. */
  definitions(): JsonObject;
}

/** `document` is of OpenAPI 3.1 or later. */
export function createRequestShapes(document: JsonObject): RequestShapes {
  const names = new Map<Json, string>();

  function redirect(schema: JsonObject, reference: string): void {
    const keys = parsePointer(reference);
    const target = keys && valueAt(document, keys);
    if (target === undefined) {
      // What lies in another document cannot be checked.
      delete schema.$ref;
      return;
    }
    const name = names.get(target) ?? `s${names.size}`;
    names.set(target, name);
    schema.$ref = `#/$defs/${name}`;
  }

  function stripped(source: JsonObject, type: NodeType): JsonObject {
    const copy = copyOf(source);
    walk(copy, type, (node, place) => {
      if (place.type === 'MediaType' && node.$ref !== undefined) {
        refill(node, objectEntries(copyOf(dereference(document, node) ?? {})));
      }
      takeFrom(node, (key) => UNREAD.test(key) || isExtension(key) || (place.type === 'Encoding' && key === 'headers'));
      if (place.type === 'Schema' && typeof node.$ref === 'string') redirect(node, node.$ref);
    });
    forEachObject(copy, roundIntegers);
    return copy;
  }

  return {
    shapeOf(documented) {
      const body = dereference(document, documented.operation.requestBody);
      const parameters = resolvedParameters(document, documented).map((each) => stripped(each, 'Parameter'));
      return { parameters, ...(body && { body: stripped(body, 'RequestBody') }) };
    },
    definitions() {
      const definitions: JsonObject = {};
      for (const [target, name] of names) definitions[name] = isObject(target) ? stripped(target, 'Schema') : target;
      return definitions;
    },
  };
}

/** Requests are parsed to doubles, and a validator compares them with doubles. */
function roundIntegers(object: JsonObject): void {
  const rounded = (value: Json): Json => {
    if (Array.isArray(value)) return value.map(rounded);
    return typeof value === 'bigint' ? Number(value) : value;
  };
  for (const [key, value = null] of Object.entries(object)) setOwn(object, key, rounded(value));
}
