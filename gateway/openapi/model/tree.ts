import { getOwn, isObject, type Json, type JsonObject, objectOf, setOwn } from '../json.js';
import type { Place } from './walk.js';

const FAR_INDEX = 100_000;

/** A deep copy in which no object is shared, as YAML aliases are. */
export function copyOf(source: JsonObject): JsonObject {
  let copy: JsonObject | undefined;
  for (const key in source) {
    copy ??= emptyObjectFor(key);
    const value = source[key];
    if (value !== undefined) setOwn(copy, key, copyValue(value));
  }
  return copy ?? {};
}

/**
 * V8 stores the key `404` in an array of some 600 slots, and scans them all whenever the keys are listed: a quarter of
 * the time that a document takes. An object that has once had a far higher number keeps its numbers in a table.
 */
function emptyObjectFor(firstKey: string): JsonObject {
  // Keys that are numbers come first, and a status starts with 1 to 6.
  const code = firstKey.charCodeAt(0);
  if (!(code >= 0x31 && code <= 0x36)) return {};
  const sparse: JsonObject = { [FAR_INDEX]: null };
  delete sparse[FAR_INDEX];
  return sparse;
}

export function copyValue(value: Json): Json {
  if (Array.isArray(value)) return value.map(copyValue);
  return isObject(value) ? copyOf(value) : value;
}

/** A deep copy in which every object's keys are in order. */
export function withSortedKeys(source: JsonObject): JsonObject {
  const keys = Object.keys(source).sort();
  const copy = emptyObjectFor(keys[0] ?? '');
  for (const key of keys) setOwn(copy, key, sortedValue(source[key] ?? null));
  return copy;
}

export function sortedValue(value: Json): Json {
  if (Array.isArray(value)) return value.map(sortedValue);
  return isObject(value) ? withSortedKeys(value) : value;
}

/** In place, so that the node keeps its identity. */
export function replaceMembers(node: JsonObject, entries: readonly (readonly [string, Json | undefined])[]): void {
  for (const key of Object.keys(node)) delete node[key];
  for (const [key, value] of entries) setOwn(node, key, value);
}

export function renameKeys(node: JsonObject, keyFor: (key: string) => string): void {
  replaceMembers(
    node,
    Object.entries(node).map(([key, value]) => [keyFor(key), value]),
  );
}

/** Removes these members and returns them. */
export function takeFrom(node: JsonObject, isTaken: (key: string) => boolean): JsonObject {
  const taken: JsonObject = {};
  for (const key of Object.keys(node).filter(isTaken)) {
    setOwn(taken, key, node[key]);
    delete node[key];
  }
  return taken;
}

/** The object under `key`, which is made if there is none. */
export function childOf(node: JsonObject, key: string): JsonObject {
  const child = objectOf(getOwn(node, key));
  setOwn(node, key, child);
  return child;
}

/** Takes a node out of its parent. */
export function detach({ node, parent, field, key }: Place): void {
  if (!parent || field === undefined) return;
  const holder = parent.node[field];
  if (holder === node) delete parent.node[field];
  else if (Array.isArray(holder)) parent.node[field] = holder.filter((member) => member !== node);
  else if (isObject(holder) && key !== undefined) delete holder[key];
}

export const isEmpty = (node: JsonObject): boolean => Object.keys(node).length === 0;
