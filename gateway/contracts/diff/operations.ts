import {
  arrayOf,
  isObject,
  type Json,
  type JsonObject,
  objectEntries,
  objectOf,
  stringOf,
} from '../../openapi/json.js';
import { dereference } from '../../openapi/pointer.js';

export interface Operation {
  /** Upper case. */
  readonly method: string;
  /** The path key, or `webhook:<name>`. */
  readonly path: string;
  readonly operation: JsonObject;
  readonly pathItem: JsonObject;
}

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'];
export const WEBHOOK = 'webhook:';

export function operationsOf(document: JsonObject): Operation[] {
  const webhooks = operationsIn(document, document.webhooks).map((each) => ({ ...each, path: WEBHOOK + each.path }));
  return [...operationsIn(document, document.paths), ...webhooks];
}

/** The operations of a map of path items. */
export function operationsIn(document: JsonObject, pathItems: Json | undefined): Operation[] {
  return objectEntries(pathItems).flatMap(([path, item]) => {
    if (path.startsWith('x-')) return [];
    const pathItem = { ...dereference(document, item), ...item };
    const entries = [
      ...METHODS.map((method) => [method, pathItem[method]] as const),
      ...objectEntries(pathItem.additionalOperations),
    ];
    return entries.flatMap(([method, operation]) =>
      isObject(operation) ? { method: method.toUpperCase(), path, operation, pathItem } : [],
    );
  });
}

export const titleOf = ({ method, path }: Pick<Operation, 'method' | 'path'>): string => `${method} ${path}`;

export const pathParametersOf = (path: string): string[] =>
  [...path.matchAll(/\{([^{}]*)\}/g)].map(([, name = '']) => name);

/** The names of path parameters never reach the wire, nor does the fragment that tells clashing path keys apart. */
export const wireFormOf = (title: string): string => title.replace(/\{[^{}$]*\}/g, '{}').replace(/#.*/s, '');

/** The paths of the nearest `servers`, without a trailing slash. Hosts differ between deployments and are left out. */
export function basePathsOf(document: JsonObject, { operation, pathItem }: Operation): string[] {
  const servers = [operation, pathItem, document]
    .map((holder) => arrayOf(holder.servers))
    .find((list) => list.length > 0);
  return (servers ?? []).map((server) => {
    const variables = new Map(objectEntries(objectOf(server).variables));
    return (stringOf(objectOf(server).url) ?? '')
      .replace(/\{([^{}]*)\}/g, (whole, name) => String(variables.get(name)?.default ?? whole))
      .replace(/^([^/]*\/\/)?[^/]*/, '')
      .replace(/\/$/, '');
  });
}
