import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, setOwn } from '../json.js';
import { isExtension } from '../walk.js';
import { createNamer } from './names.js';
import { operationsIn, pushParametersDown, setOperation } from './operations.js';

/** A path key less any query or fragment, which generators add to tell operations of one path apart. */
export function pathnameOf(key: string): string {
  const end = key.replace(/\{[^{}]*\}/g, (template) => '_'.repeat(template.length)).search(/[?#]/);
  return end === -1 ? key : key.slice(0, end);
}

export function templateNamesOf(key: string): string[] {
  return [...new Set(key.match(/(?<=\{)[^{}]+(?=\})/g))];
}

/**
 * The Paths Object for these path items. Items with one key become one item; where they also share a method,
 * the later one gets a fragment (`/pets#2`), which no client sends, so that neither operation is lost.
 */
export function joinPathItems(
  document: JsonObject,
  items: readonly (readonly [string, JsonObject])[],
  onClash: (key: string) => void,
): JsonObject {
  const joined = new Map<string, JsonObject>();
  const freeKey = createNamer(
    items.map(([key]) => key),
    '#',
  );
  for (const [key, item] of items) {
    const holder = joined.get(key);
    if (!holder) {
      joined.set(key, item);
    } else if (!absorb(document, holder, item)) {
      onClash(key);
      joined.set(freeKey(key), item);
    }
  }
  return Object.fromEntries(joined);
}

function absorb(document: JsonObject, holder: JsonObject, item: JsonObject): boolean {
  const taken = new Set(operationsIn('', holder).map(({ method }) => method));
  const operations = operationsIn('', item);
  // An extension such as `x-internal` speaks for its own item's operations, and for no others.
  const extensionsOf = (each: JsonObject): unknown => Object.entries(each).filter(([key]) => isExtension(key));
  const agree = isDeepStrictEqual(extensionsOf(holder), extensionsOf(item));
  if (!agree || operations.some(({ method }) => taken.has(method))) return false;
  for (const each of [holder, item]) {
    pushParametersDown(document, each);
    for (const { operation } of each.servers ? operationsIn('', each) : []) operation.servers ??= each.servers;
    delete each.servers;
  }
  for (const { method, operation } of operations) setOperation(holder, method, operation);
  for (const [key, value] of Object.entries(item)) if (!Object.hasOwn(holder, key)) setOwn(holder, key, value);
  return true;
}
