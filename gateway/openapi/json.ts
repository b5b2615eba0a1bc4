/** A `bigint` is an integer that a double would round, such as the bounds of an int64. */
export type Json = null | boolean | number | bigint | string | Json[] | JsonObject;

export interface JsonObject {
  [key: string]: Json | undefined;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Documents choose their own keys, so `constructor` must not find what every object inherits. */
export function getOwn(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Plain assignment to `__proto__` would change the prototype and lose the key. */
export function setOwn(object: JsonObject, key: string, value: Json | undefined): void {
  if (key !== '__proto__') object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

export const objectOf = (value: Json | undefined): JsonObject => (isObject(value) ? value : {});
export const arrayOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);
export const stringOf = (value: Json | undefined): string | undefined =>
  typeof value === 'string' ? value : undefined;
export const stringsOf = (value: Json | undefined): string[] =>
  arrayOf(value).filter((item) => typeof item === 'string');

/** The members that are objects themselves, which in a flawed document may not be all of them. */
export function objectEntries(value: Json | undefined): [string, JsonObject][] {
  const entries: [string, JsonObject][] = [];
  if (!isObject(value)) return entries;
  for (const key in value) {
    const member = value[key];
    if (isObject(member)) entries.push([key, member]);
  }
  return entries;
}
