import { describe, expect, test } from 'vitest';
import { json, type Loose, openapi, operation, replyOf, returning, schemaRef } from '../support/openapi.js';
import { lookUp } from '../support/openapi-validity.js';
import { published } from './published.js';

const Text = { type: 'string' };
const query = (name: string, fields: Loose = {}) => ({ name, in: 'query', schema: Text, ...fields });

function repaired(get: Loose, fields: Loose = {}, path = '/a') {
  const result = published(openapi('3.0.3', { paths: { [path]: { get } }, ...fields }));
  return { ...result, get: result.document.paths[`/shop${path}`].get };
}

describe('references', () => {
  test('dangling ones are isolated, and reported once with the first place', () => {
    const gone = { $ref: '#/components/nothing/Gone' };
    const { get, problems } = repaired(
      {
        parameters: [gone, { $ref: '#/components/parameters/Chained' }, query('kept')],
        requestBody: gone,
        responses: {
          200: { description: 'OK', ...json({ ...gone, description: 'Kept' }), links: { a: { operationId: 'none' } } },
          404: gone,
        },
      },
      { components: { parameters: { Chained: gone } } },
    );
    expect(get).toEqual({
      parameters: [query('kept')],
      requestBody: { content: { '*/*': {} } },
      responses: { 200: { description: 'OK', ...json({ description: 'Kept' }), links: {} }, 404: { description: '' } },
    });
    expect(problems).toMatchObject([
      { code: 'dangling-ref', message: expect.stringMatching(/^paths\.\/a\.get\.parameters\.0: .*Gone.* more/) },
    ]);
  });

  test('a pointer to a parameter follows it when a neighbour is removed', () => {
    const put = operation({ parameters: [{ $ref: '#/paths/~1a/get/parameters/2' }] });
    const get = operation({ parameters: [{ $ref: '#/gone' }, null, query('kept')] });
    const { document } = published(openapi('3.0.3', { paths: { '/a': { get, put } } }));
    expect(lookUp(document, document.paths['/shop/a'].put.parameters[0].$ref)).toEqual(query('kept'));
  });

  test.each(['Pet', '#/definitions/Pet', '#components/schemas/Pet', '#/components/Pet', '#/components/schema/Pet'])(
    '%s is read as the schema Pet',
    ($ref) => {
      const { get, codes } = repaired(returning({ $ref }), { components: { schemas: { Pet: Text } } });
      expect([replyOf(get), codes]).toEqual([schemaRef('Pet'), ['dangling-ref']]);
    },
  );

  test('one to another document is left as it is', () => {
    const { merged, codes } = repaired(returning({ $ref: 'https://example.com/a.json#/components/schemas/Pet' }));
    expect(replyOf(merged.paths['/shop/a'].get).$ref).toBe('https://example.com/a.json#/components/schemas/Pet');
    expect(codes).toEqual([]);
  });

  test('a ring of references is broken', () => {
    const { document, codes } = repaired(operation(), {
      components: { schemas: { A: schemaRef('B'), B: schemaRef('A'), C: schemaRef('C') } },
    });
    expect([document.components.schemas, codes]).toEqual([{ A: schemaRef('B'), B: {}, C: {} }, ['dangling-ref']]);
  });

  test('a target of another kind, or inside an extension, becomes a component', () => {
    const { get, document } = repaired(
      { responses: { 200: schemaRef('Pet'), 201: { description: '', ...json({ $ref: '#/x-types/Name' }) } } },
      { components: { schemas: { Pet: Text } }, 'x-types': { Name: { type: 'String' } } },
    );
    expect(lookUp(document, get.responses[200].$ref)).toEqual({ description: '', ...json(Text) });
    expect(document.components.schemas.Name).toEqual(Text);
  });

  test('one where none is allowed is replaced by its target, but not without end', () => {
    const Loop = { properties: { $ref: '#/x-loop' } };
    const { get, codes } = repaired(
      { $ref: '#/x-get' },
      { 'x-get': operation({ summary: 'Shared' }), 'x-loop': { a: Loop, b: Loop }, components: { schemas: { Loop } } },
    );
    expect(get.summary).toBe('Shared');
    expect(codes).toContain('misplaced-ref');
  });
});

test('a repeated operationId gets a suffix that no other has', () => {
  const [get, put, post] = ['a', 'a', 'a_2'].map((operationId) => operation({ operationId }));
  const { document, codes } = published(openapi('3.0.3', { paths: { '/a': { get, put, post } } }));
  expect(Object.values<Loose>(document.paths['/shop/a']).map(({ operationId }) => operationId)).toEqual([
    'a',
    'a_3',
    'a_2',
  ]);
  expect(codes).toEqual(['duplicate-operation-id']);
});

test('an undefined security scheme leaves the operation closed', () => {
  const { get, index, codes } = repaired(operation({ security: [{ missing: ['read'] }] }));
  expect(get.security).toEqual([{ missing: ['read'] }]);
  expect(index.operations[0]?.security).toEqual([[{ kind: 'other', scopes: ['read'] }]]);
  expect(codes).toEqual(['undefined-security-scheme']);
});

test.each([
  { security: { key: [] } },
  { security: ['key'] },
  { security: 'key' },
  { security: [{ key: null }] },
  { security: [{ key: {} }] },
])('the malformed %j leaves the operation closed', (fields) => {
  const components = { securitySchemes: { key: { type: 'apiKey', in: 'header', name: 'key' } } };
  expect(repaired(operation(fields), { components }).get.security).toEqual([{ key: [] }]);
});

test('path parameters are made to match the path, and repeated ones go', () => {
  const parameters = [
    query('a', { in: 'path' }),
    query('surplus', { in: 'path', required: true }),
    query('q'),
    query('q'),
  ];
  const { get, codes } = repaired(operation({ parameters }), {}, '/{a}/{b}');
  const path = { in: 'path', required: true };
  expect(get.parameters).toEqual([query('a', path), query('q'), query('b', path)]);
  expect(codes.sort()).toEqual(['duplicate-parameter', 'path-parameter']);
});

test.each([
  [
    { summary: null, tags: 'Pets', deprecated: 'true', operationId: 7 },
    { tags: ['Pets'], deprecated: true, operationId: '7' },
  ],
  [
    { produces: ['text/plain'], description: { en: 'A' } },
    { 'x-produces': ['text/plain'], 'x-description': { en: 'A' } },
  ],
  [{ responses: {} }, { responses: { default: { description: '' } } }],
  [{ responses: { '2xx': 'Fine', ok: {} } }, { responses: { '2XX': { description: 'Fine' }, 'x-ok': {} } }],
  [{ responses: { 200: { schema: Text } } }, { responses: { 200: { description: '', ...json(Text) } } }],
  [{ parameters: [{ name: 'q', in: 'Query', ...Text }] }, { parameters: [query('q')] }],
  [
    { parameters: [query('a b', { in: 'header', style: 'form' })] },
    { parameters: [query('a-b', { in: 'header', 'x-style': 'form' })] },
  ],
  [{ parameters: [{ name: 'b', in: 'body', schema: Text }] }, { requestBody: json(Text) }],
  [{ externalDocs: { url: 'https://example.com/a b' } }, { externalDocs: { url: 'https://example.com/a%20b' } }],
  [{ externalDocs: { description: 'No URL' } }, {}],
])('an operation with %j is repaired and reported', (flawed, expected) => {
  const { get, codes } = repaired(operation(flawed));
  expect(get).toEqual(operation(expected));
  expect(codes).not.toEqual([]);
});

test.each([
  [
    { type: ['string', 'null'], const: 'a' },
    { ...Text, nullable: true, enum: ['a'] },
  ],
  [{ type: ['string', 'integer'] }, { anyOf: [Text, { type: 'integer' }] }],
  [
    { type: 'long', exclusiveMinimum: 0, maximum: '10' },
    { type: 'integer', format: 'int64', minimum: 0, exclusiveMinimum: true, maximum: 10 },
  ],
  [
    { type: 'array', minItems: -1 },
    { type: 'array', items: {}, 'x-minItems': -1 },
  ],
  [
    { properties: { a: { required: true }, b: 'string', c: null } },
    { required: ['a'], properties: { a: {}, b: Text, c: {} } },
  ],
  [
    { type: 'Pet', pattern: '(?i)a', enum: ['a', 'a'], allOf: [] },
    { 'x-type': 'Pet', 'x-pattern': '(?i)a', enum: ['a'] },
  ],
  [{ oneOf: [] }, {}],
  [{ discriminator: 'kind' }, { discriminator: { propertyName: 'kind' } }],
  [{ discriminator: '' }, { 'x-discriminator': '' }],
])('the 3.0 schema %j is repaired and reported', (flawed, expected) => {
  const { get, codes } = repaired(returning(flawed));
  expect(replyOf(get)).toEqual(expected);
  expect(codes).not.toEqual([]);
});

test('a document with nothing but its version is made whole', () => {
  const { document, title } = published({ openapi: '3.0.0' });
  expect(document).toMatchObject({ info: { title: '', version: '' }, paths: {} });
  expect(title).toBe('shop');
});

test('a repeated tag keeps what each entry says, and a missing parent is declared', () => {
  const tags = [
    { name: 'Cats', summary: 'First' },
    { name: 'Cats', summary: 'Second', parent: 'Pets' },
  ];
  const { document, codes } = published(openapi('3.2.0', { tags }));
  expect(document.tags).toEqual([{ name: 'Cats', summary: 'First', parent: 'Pets' }, { name: 'Pets' }]);
  expect(codes).toEqual(['missing-field']);
});

test.each([
  ['2.0', 'definitions'],
  ['3.0.3', '$defs'],
  ['3.1.0', '$defs'],
])('in %s, a schema that was a file of its own keeps its %s', (version, field) => {
  const Tree = {
    title: 'Tree',
    properties: { leaf: { $ref: `#/${field}/Leaf` }, next: { $ref: '#' } },
    [field]: { Leaf: { items: { $ref: `#/${field}/Name` } }, Name: Text },
  };
  const schemas = { Tree, Other: {} };
  const { merged, codes } = published(
    openapi(version, version === '2.0' ? { definitions: schemas } : { components: { schemas } }),
  );
  const { leaf, next } = merged.components.schemas['shop.Tree'].properties;
  expect(lookUp(merged, lookUp(merged, leaf.$ref).items.$ref)).toEqual(Text);
  expect(next).toEqual(schemaRef('shop.Tree'));
  expect(codes).toContain('dangling-ref');
});
