import { arrayOf, getOwn, isObject, type JsonObject, objectEntries, objectOf, stringOf, stringsOf } from '../json.js';
import { operationsOf, webhooksOf } from '../model/operations.js';
import { copyValue } from '../model/tree.js';
import type { RequiredScheme } from '../operation-index.js';
import { dereference } from '../pointer.js';
import { UNDEFINED_SCHEME } from '../repair/operations.js';

export function schemesOf(document: JsonObject): JsonObject {
  return objectOf(objectOf(document.components).securitySchemes);
}

/** The names of the HTTP schemes of one kind, such as `bearer`. */
export function httpSchemesOf(document: JsonObject, kind: string): string[] {
  return objectEntries(schemesOf(document))
    .filter(([, { type, scheme }]) => type === 'http' && stringOf(scheme)?.toLowerCase() === kind)
    .map(([name]) => name);
}

/** The alternatives that apply to the operation: its own, or else the document's. */
export function requirementsOf(document: JsonObject, operation: JsonObject): JsonObject[] {
  return arrayOf(operation.security ?? document.security).filter(isObject);
}

export function requiredSchemes(document: JsonObject, requirement: JsonObject): RequiredScheme[] {
  return Object.entries(requirement).map(([name, listed]): RequiredScheme => {
    const scheme = dereference(document, getOwn(schemesOf(document), name)) ?? {};
    const scopes = stringsOf(listed);
    if (scheme.type === 'apiKey' && scheme[UNDEFINED_SCHEME] !== true) {
      return { kind: 'apiKey', scopes, key: { in: String(scheme.in), name: String(scheme.name) } };
    }
    const isBearer = scheme.type === 'http' && stringOf(scheme.scheme)?.toLowerCase() === 'bearer';
    return {
      kind: isBearer || scheme.type === 'oauth2' || scheme.type === 'openIdConnect' ? 'token' : 'other',
      scopes,
    };
  });
}

/** Moves the document's `security` onto the operations that have none of their own. */
export function pushSecurityDown(document: JsonObject): void {
  const { security } = document;
  delete document.security;
  if (security === undefined) return;
  for (const { operation } of [...operationsOf(document), ...webhooksOf(document)]) {
    operation.security ??= copyValue(security);
  }
}
