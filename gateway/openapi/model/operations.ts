import { arrayOf, isObject, type Json, type JsonObject, objectEntries, objectOf, setOwn } from '../json.js';
import { dereference } from '../pointer.js';
import { METHODS } from './node-table.js';
import { childOf, copyValue, isEmpty } from './tree.js';
import { isExtension } from './walk.js';

const METHOD_FIELDS: ReadonlySet<string> = new Set([...METHODS, 'query']);

export interface DocumentedOperation {
  /** The key as written: lower case, but for 3.2's additional operations. */
  readonly method: string;
  /** The key of the path, of the webhook or of the callback's expression. */
  readonly path: string;
  readonly operation: JsonObject;
  readonly pathItem: JsonObject;
}

export const isMethodField = (key: string): boolean => METHOD_FIELDS.has(key);

export function pathItemsOf(document: JsonObject): [string, JsonObject][] {
  return objectEntries(document.paths).filter(([path]) => !isExtension(path));
}

export function operationsIn(path: string, pathItem: JsonObject): DocumentedOperation[] {
  const found: DocumentedOperation[] = [];
  for (const method in pathItem) {
    const operation = pathItem[method];
    if (isObject(operation) && isMethodField(method)) found.push({ method, path, operation, pathItem });
  }
  if (pathItem.additionalOperations === undefined) return found;
  const additional = objectEntries(pathItem.additionalOperations);
  return found.concat(additional.map(([method, operation]) => ({ method, path, operation, pathItem })));
}

/** The operations of a map of path items in a document that may not be normalized, where an item can be a `$ref`. */
export function operationsInItems(document: JsonObject, pathItems: Json | undefined): DocumentedOperation[] {
  return objectEntries(pathItems).flatMap(([path, item]) =>
    isExtension(path) ? [] : operationsIn(path, { ...dereference(document, item), ...item }),
  );
}

/** The operations that callers call: those under `paths`. */
export function operationsOf(document: JsonObject): DocumentedOperation[] {
  return pathItemsOf(document).flatMap(([path, pathItem]) => operationsIn(path, pathItem));
}

export function webhooksOf(document: JsonObject): DocumentedOperation[] {
  return objectEntries(document.webhooks).flatMap(([name, pathItem]) => operationsIn(name, pathItem));
}

export function setOperation(pathItem: JsonObject, method: string, operation: JsonObject): void {
  setOwn(isMethodField(method) ? pathItem : childOf(pathItem, 'additionalOperations'), method, operation);
}

export function removeOperation({ method, pathItem }: DocumentedOperation): void {
  const additional = objectOf(pathItem.additionalOperations);
  delete (isMethodField(method) ? pathItem : additional)[method];
  if (isEmpty(additional)) delete pathItem.additionalOperations;
}

/** What makes two parameters the same one. */
export function parameterKey(document: JsonObject, parameter: JsonObject): string {
  const resolved = dereference(document, parameter);
  return resolved ? `${resolved.in} ${resolved.name}` : String(parameter.$ref);
}

/** The path item's parameters that the operation does not override, then its own. References are not resolved. */
export function declaredParameters(document: JsonObject, { operation, pathItem }: DocumentedOperation): JsonObject[] {
  const own = arrayOf(operation.parameters).filter(isObject);
  const shared = arrayOf(pathItem.parameters).filter(isObject);
  if (own.length === 0 || shared.length === 0) return own.length === 0 ? shared : own;
  const keys = new Set(own.map((parameter) => parameterKey(document, parameter)));
  return [...shared.filter((parameter) => !keys.has(parameterKey(document, parameter))), ...own];
}

export function resolvedParameters(document: JsonObject, documented: DocumentedOperation): JsonObject[] {
  return declaredParameters(document, documented)
    .map((parameter) => dereference(document, parameter))
    .filter(isObject);
}

/** Gives each operation its own copy of the path item's parameters, so that it can stand under another. */
export function pushParametersDown(document: JsonObject, pathItem: JsonObject): void {
  const shared = new Set(arrayOf(pathItem.parameters));
  if (shared.size === 0) return;
  for (const documented of operationsIn('', pathItem)) {
    const parameters = declaredParameters(document, documented);
    documented.operation.parameters = parameters.map((each) => (shared.has(each) ? copyValue(each) : each));
  }
  delete pathItem.parameters;
}
