import fc from 'fast-check';
import { expect, it } from 'vitest';
import { diffDocuments } from '../../../gateway/contracts/diff/diff.js';
import { documentOf, echoing, object, ref, returning } from '../documents.js';

const range = (length: number) => Array.from({ length }, (_, index) => index);
const named = (length: number, make, prefix = 'S') =>
  Object.fromEntries(range(length).map((at) => [prefix + at, make(at)]));

/** One operation for each of the first `operations` schemas. */
const graphOf = (schemas, operations: number) =>
  documentOf(
    named(operations, (at) => ({ get: returning(ref(`S${at}`)) }), '/'),
    { components: { schemas } },
  );

it.each([
  ['properties', (next) => object({ left: next, right: next })],
  ['allOf', (next) => ({ allOf: [next, { allOf: [next] }] })],
  ['oneOf', (next) => ({ oneOf: [object({ left: next }), object({ right: next })] })],
  [
    'unions that extend unions',
    (next) => ({ oneOf: ['a', 'b'].map((name) => ({ allOf: [next, object({ [name]: {} })] })) }),
  ],
])('reports the end of a diamond chain of %s once', (_, level) => {
  const chain = (type: string) =>
    graphOf({ ...named(40, (at) => level(ref(`S${at + 1}`))), S40: object({ leaf: { type } }) }, 1);
  const changes = diffDocuments(chain('string'), chain('integer'));
  expect(new Set(changes.map(({ rule }) => rule))).toEqual(new Set(['response-type-changed']));
  expect(changes).toHaveLength(1);
});

it('follows a chain of 20,000 references and keeps the place short', () => {
  const chain = (type: string) =>
    echoing(ref('S0'), {
      ...named(20_000, (at) => object({ next: ref(`S${at + 1}`) })),
      S20000: object({ leaf: { type } }),
    });
  const [change] = diffDocuments(chain('string'), chain('integer'));
  expect(change?.place).toMatch(/^request body \(application\/json\): (next\.){9}…\.(next\.){9}leaf$/);
});

it('survives references that lead only to themselves', () => {
  const loops = echoing(ref('A'), { A: { allOf: [ref('B')], oneOf: [ref('A'), ref('B')] }, B: ref('A') });
  expect(diffDocuments(loops, structuredClone(loops))).toEqual([]);
});

const ring = (size: number, valueAt) =>
  graphOf(
    named(size, (at) => object({ next: ref(`S${(at + 1) % size}`), far: ref(`S${(at * 7) % size}`), ...valueAt(at) })),
    size,
  );

it('tells each of 3,000 operations on one cycle of its one change', () => {
  const changes = diffDocuments(
    ring(3000, () => ({ value: {} })),
    ring(3000, (at) => ({ value: at === 5 ? { type: 'string' } : {} })),
  );
  expect(new Set(changes.map(({ operation }) => operation)).size).toBe(3000);
  expect(changes).toHaveLength(3000);
});

it('bounds the list when every operation reaches every change, and loses no verdict and no change', () => {
  const before = ring(1000, (at) => ({ value: at === 999 ? { type: 'string' } : {} }));
  const changes = diffDocuments(
    before,
    ring(1000, (at) => ({ value: {}, [`added${at}`]: {} })),
  );
  const distinct = (key, wanted: string) =>
    new Set(changes.filter(({ rule }) => rule === wanted).map((change) => change[key])).size;
  expect(changes.length).toBeLessThan(110_000);
  expect(distinct('operation', 'response-type-widened')).toBe(1000);
  expect(distinct('message', 'response-optional-property-added')).toBe(1000);
  expect(distinct('operation', 'more-info')).toBe(1000);
});

const edges = fc.array(fc.array(fc.nat(7), { maxLength: 3 }), { minLength: 8, maxLength: 8 });

it('reports a change to exactly the operations that reach it, whatever the cycles', () => {
  const property = fc.property(edges, fc.nat(7), (targets, changed) => {
    const graph = (type: string) =>
      graphOf(
        named(8, (at) =>
          object({
            ...named(targets[at].length, (edge) => ref(`S${targets[at][edge]}`)),
            value: { type: at === changed ? type : 'string' },
          }),
        ),
        8,
      );
    const reaches = (start: number) => {
      const seen = new Set([start]);
      for (const at of seen) for (const next of targets[at]) seen.add(next);
      return seen.has(changed);
    };
    const told = diffDocuments(graph('string'), graph('boolean')).map(({ operation }) => operation);
    expect(told).toEqual(
      range(8)
        .filter(reaches)
        .map((at) => `GET /${at}`),
    );
  });
  fc.assert(property, { seed: 7, numRuns: 200 });
});

it('sees no change when components are renamed and keys and variants reversed', () => {
  const reversed = (value) => {
    if (typeof value !== 'object') return typeof value === 'string' ? value.replace('schemas/S', 'schemas/T') : value;
    if (Array.isArray(value)) return value.map(reversed).reverse();
    return Object.fromEntries(
      Object.entries(value)
        .map(([key, each]) => [key.replace(/^S/, 'T'), reversed(each)])
        .reverse(),
    );
  };
  const kinds = fc.array(fc.constantFrom('properties', 'properties', 'oneOf', 'anyOf', 'allOf'), {
    minLength: 8,
    maxLength: 8,
  });
  const property = fc.property(edges, kinds, (targets, kind) => {
    const schemaAt = (at: number) => {
      const refs = targets[at].map((target) => ref(`S${target}`));
      return kind[at] === 'properties'
        ? object({ ...refs, [`own${at % 2}`]: { type: 'string' } })
        : { [kind[at]]: refs };
    };
    const document = graphOf(named(8, schemaAt), 8);
    expect(diffDocuments(document, reversed(document))).toEqual([]);
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
});
