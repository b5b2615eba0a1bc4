import { type Json, setOwn } from '../../openapi/json.js';

// ajv knows only doubles. So that an int64 is still checked to its last digit, its exact value is kept aside.
const exactValues = new WeakMap<object, Map<string, bigint>>();

/** Rounds the bigints in a parsed value, in place. */
export function roundLongIntegers(container: Json | undefined): void {
  if (typeof container !== 'object' || container === null) return;
  for (const [key, value] of Object.entries(container)) {
    if (typeof value !== 'bigint') {
      roundLongIntegers(value);
      continue;
    }
    exactValues.set(container, (exactValues.get(container) ?? new Map()).set(key, value));
    if (Array.isArray(container)) container[Number(key)] = Number(value);
    else setOwn(container, key, Number(value));
  }
}

export function exactValueAt(container: object, key: string | number): bigint | undefined {
  return exactValues.get(container)?.get(String(key));
}
