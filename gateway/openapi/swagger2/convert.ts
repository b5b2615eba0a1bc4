import { arrayOf, isObject, type JsonObject, objectEntries, objectOf, stringOf, stringsOf } from '../json.js';
import { operationsOf } from '../model/operations.js';
import { childOf, copyOf, refill, takeFrom } from '../model/tree.js';
import { dereference } from '../pointer.js';
import type { Consumes } from '../repair/request-bodies.js';
import { isExtension, walk } from '../walk.js';
import { convertParameter, convertResponse, convertSchema, convertSecurityScheme } from './nodes.js';

const MOVED_SECTIONS = [
  ['definitions', 'schemas'],
  ['parameters', 'parameters'],
  ['responses', 'responses'],
  ['securityDefinitions', 'securitySchemes'],
] as const;

/**
 * Turns a Swagger 2.0 document into 3.0, in place, so that every node keeps its identity and pointers can follow.
 * Body and form parameters are still parameters afterwards; the result says what their operations consume.
 */
export function convertSwagger(document: JsonObject): Consumes {
  const shared = takeMediaTypes(document, { consumes: [], produces: [] });
  const consumes = new Map<JsonObject, readonly string[]>();
  const produces = new Map<JsonObject | undefined, readonly string[]>();
  for (const { operation } of operationsOf(document)) {
    const own = takeMediaTypes(operation, shared);
    consumes.set(operation, own.consumes);
    produces.set(operation, own.produces);
    delete operation.schemes;
    if (String(own.produces) !== String(shared.produces)) copySharedResponses(document, operation);
  }
  walk(document, 'Document', (node, { type, parent }) => {
    if (type === 'Schema') convertSchema(node);
    if (node.$ref !== undefined) return;
    if (type === 'Parameter' || type === 'Header') convertParameter(node);
    if (type === 'Response') convertResponse(node, produces.get(parent?.parent?.node) ?? shared.produces);
    if (type === 'SecurityScheme') convertSecurityScheme(node);
  });
  convertRoot(document);
  return consumes;
}

interface MediaTypes {
  readonly consumes: readonly string[];
  readonly produces: readonly string[];
}

function takeMediaTypes(node: JsonObject, inherited: MediaTypes): MediaTypes {
  const { consumes, produces } = takeFrom(node, (key) => key === 'consumes' || key === 'produces');
  return {
    consumes: consumes ? stringsOf([consumes].flat()) : inherited.consumes,
    produces: produces ? stringsOf([produces].flat()) : inherited.produces,
  };
}

/** A shared response takes its media types from the operation that uses it. */
function copySharedResponses(document: JsonObject, operation: JsonObject): void {
  for (const [status, response] of objectEntries(operation.responses)) {
    const target = isExtension(status) ? undefined : dereference(document, response);
    if (target !== response && target?.schema !== undefined) refill(response, Object.entries(copyOf(target)));
  }
}

function convertRoot(document: JsonObject): void {
  const { host, basePath, schemes } = takeFrom(document, (key) => /^(?:host|basePath|schemes)$/.test(key));
  const base = stringOf(basePath)?.replace(/^\/*/, '/');
  // A host alone says nothing of where the paths start.
  if (base !== undefined && base !== '/') {
    const origin =
      typeof host === 'string' && host !== '' ? `${stringOf(arrayOf(schemes)[0]) ?? 'http'}://${host}` : '';
    document.servers = [{ url: origin.replace(/^(\w+:\/\/)(?:\w+:\/\/)?([^/]*).*/s, '$1$2') + base }];
  }
  for (const [field, section] of MOVED_SECTIONS) {
    const members = document[field];
    delete document[field];
    if (!isObject(members)) continue;
    const components = childOf(document, 'components');
    components[section] = { ...objectOf(components[section]), ...members };
  }
}
