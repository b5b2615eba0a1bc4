import { expect } from 'vitest';
import { type Loose, type Options, publish } from '../support/openapi.js';
import { faultsOf } from '../support/openapi-validity.js';

/** Publishes a source, and checks what must hold for any: both documents are valid, and the source is untouched. */
export function published(source: Loose, options?: Options) {
  const before = structuredClone(source);
  const result = publish(source, options);
  expect(faultsOf(result.document)).toEqual([]);
  expect(faultsOf(result.merged)).toEqual([]);
  expect(source).toEqual(before);
  return result;
}
