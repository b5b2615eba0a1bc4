import { describe, expect, test } from 'vitest';
import {
  json,
  type Loose,
  merge,
  openapi,
  operation,
  publish,
  replyOf,
  returning,
  schemaRef,
} from '../support/openapi.js';
import { faultsOf, lookUp } from '../support/openapi-validity.js';
import { published } from './published.js';

const withSchemas = (schemas: Loose, version = '3.0.3') => openapi(version, { components: { schemas } });

test('components, operation ids and tags carry the group; the own document keeps its names', () => {
  const source = openapi('3.0.3', {
    tags: [{ name: 'Staff', description: 'People' }],
    paths: {
      '/a': { get: returning(schemaRef('Employee'), { operationId: 'findById', tags: ['Staff'] }), put: operation() },
    },
    components: { schemas: { Employee: { type: 'object' } } },
  });
  const { merged, document } = published(source, { group: 'employee' });
  expect(merged.openapi).toBe('3.1.0');
  expect(merged.paths['/employee/a']).toEqual({
    get: returning(schemaRef('employee.Employee'), { operationId: 'employee_findById', tags: ['employee / Staff'] }),
    put: operation({ tags: ['employee'] }),
  });
  expect(merged.tags).toEqual([
    { name: 'employee / Staff', description: 'People' },
    { name: 'employee', description: 'Test' },
  ]);
  expect(document).toEqual({ ...source, servers: [{ url: '/' }], paths: { '/employee/a': source.paths['/a'] } });
});

test('it goes by position: odd property names are properties, and data is data', () => {
  const data = { $ref: '#/components/schemas/Pet', nullable: true, mapping: { a: 'Pet' }, security: [{ key: [] }] };
  const names = ['$ref', 'example', 'mapping', 'security', 'nullable', '__proto__', 'constructor', 'x-a', 'default'];
  const propertiesOf = (name: string) => Object.fromEntries(names.map((each) => [each, schemaRef(name)]));
  const samples = { example: data, default: data, enum: [data], const: data, examples: [data] };
  const { merged } = published(withSchemas({ Pet: { properties: propertiesOf('Pet'), ...samples } }, '3.1.0'));
  const { properties, ...rest } = merged.components.schemas['shop.Pet'];
  expect(Object.entries(properties)).toEqual(Object.entries(propertiesOf('shop.Pet')));
  expect(rest).toEqual(samples);
});

test('an example that reuses another example follows it, through every move', () => {
  const reused = { owner: { $ref: '#/definitions/User/example' }, other: { $ref: '#/definitions/None/example' } };
  const definitions = { User: { example: { name: 'a' } }, Pet: { example: reused } };
  const { merged, codes } = published(openapi('2.0', { definitions }));
  expect(merged.components.schemas['shop.Pet'].example).toEqual({ ...reused, owner: schemaRef('shop.User/example') });
  expect(codes).toEqual([]);
});

test('a component may be called __proto__ or constructor', () => {
  const schemas = JSON.parse('{"__proto__":{"type":"string"},"A":{"$ref":"#/components/schemas/__proto__"}}');
  const { merged, codes } = published(withSchemas({ ...schemas, B: schemaRef('constructor') }));
  expect(merged.components.schemas).toEqual({
    'shop.__proto__': { type: 'string' },
    'shop.A': schemaRef('shop.__proto__'),
    'shop.B': {},
  });
  expect(codes).toEqual(['dangling-ref']);
});

test('deep, percent-encoded and path pointers move, and so do links', () => {
  const links = { byId: { operationId: 'one' }, byRef: { operationRef: '#/paths/~1a~1%7Bid%7D/get' } };
  const id = { name: 'id', in: 'path', required: true, schema: { type: 'integer' } };
  const source = openapi('3.0.3', {
    paths: {
      '/a/{id}': { get: returning(schemaRef('%50et/properties/a~1b'), { operationId: 'one', parameters: [id] }) },
      '/b/{id}': {
        get: {
          parameters: [{ $ref: '#/paths/~1a~1{id}/get/parameters/0' }],
          responses: { 200: { description: '', links } },
        },
      },
    },
    components: { schemas: { Pet: { properties: { 'a/b': { type: 'string' } } } } },
  });
  const { paths } = published(source).merged;
  expect(replyOf(paths['/shop/a/{id}'].get)).toEqual(schemaRef('shop.Pet/properties/a~1b'));
  expect(paths['/shop/b/{id}'].get.parameters).toEqual([{ $ref: '#/paths/~1shop~1a~1%7Bid%7D/get/parameters/0' }]);
  expect(paths['/shop/b/{id}'].get.responses[200].links).toEqual({
    byId: { operationId: 'shop_one' },
    byRef: { operationRef: '#/paths/~1shop~1a~1%7Bid%7D/get' },
  });
});

test('callback and webhook keys take no prefix, and two services keep their webhooks apart', () => {
  const callback = { '{$request.body#/url}': { servers: [{ url: 'https://receiver' }], post: operation() } };
  const source = openapi('3.1.0', {
    paths: {
      '/a': {
        post: returning(
          { $ref: '#/webhooks/born/post/requestBody/content/application~1json/schema' },
          { callbacks: { done: callback } },
        ),
      },
    },
    webhooks: { born: { post: operation({ requestBody: json({ type: 'integer' }) }) } },
  });
  const [a, b] = [published(source, { group: 'a' }), published(source, { group: 'b' })];
  const merged = merge([a, b]);
  expect(Object.keys(a.document.webhooks)).toEqual(['born']);
  expect(Object.keys(merged.webhooks)).toEqual(['a.born', 'b.born']);
  expect(merged.paths['/a/a'].post.callbacks.done).toEqual(callback);
  expect(lookUp(merged, replyOf(merged.paths['/b/a'].post).$ref)).toEqual({ type: 'integer' });
});

test('a service with only webhooks adds no heading', () => {
  const webhooks = { born: { post: operation() }, died: { post: operation({ tags: ['Life'] }) } };
  const { merged } = published(openapi('3.1.0', { webhooks }));
  expect(merged.tags).toBeUndefined();
  expect(Object.values<Loose>(merged.webhooks).map(({ post }) => post.tags)).toEqual([['shop'], ['shop / Life']]);
});

describe('a discriminator', () => {
  const mappingOf = (schemas: Loose) =>
    published(withSchemas(schemas)).merged.components.schemas['shop.Pet'].discriminator.mapping;
  const to = (name: string) => schemaRef(`shop.${name}`).$ref;
  const discriminator = { propertyName: 'kind' };
  const oneOf = [schemaRef('Cat'), schemaRef('Dog')];

  test('follows the rename, by pointer and by bare name', () => {
    const mapping = { cat: 'Cat', dog: '#/components/schemas/Dog' };
    const schemas = { Pet: { oneOf, discriminator: { ...discriminator, mapping } }, Cat: {}, Dog: {} };
    expect(mappingOf(schemas)).toEqual({ cat: to('Cat'), dog: to('Dog') });
  });

  test('keeps the wire values of its oneOf members, also beside a partial mapping', () => {
    const schemas = { Pet: { oneOf, discriminator: { ...discriminator, mapping: { cat: 'Cat' } } }, Cat: {}, Dog: {} };
    expect(mappingOf(schemas)).toEqual({ cat: to('Cat'), Dog: to('Dog') });
  });

  test.each(['x-discriminator-value', 'x-ms-discriminator-value'])('keeps the value that %s gives a child', (key) => {
    const schemas = { Pet: { discriminator }, Cat: { [key]: 'cat', allOf: [schemaRef('Pet')] } };
    expect(mappingOf(schemas)).toEqual({ cat: to('Cat'), Cat: to('Cat'), Pet: to('Pet') });
  });

  test.each([
    { Pet: { discriminator, allOf: [schemaRef('Any')] }, Any: { oneOf }, Cat: {}, Dog: {} },
    { Pet: { discriminator, ...schemaRef('Any') }, Any: { oneOf }, Cat: {}, Dog: {} },
    { Pet: { discriminator }, Cat: { allOf: [{ allOf: [schemaRef('Pet')] }] } },
  ])('keeps the wire values of schemas at one remove: %j', (schemas) => {
    const { merged } = published({ ...withSchemas(schemas), openapi: '3.1.0' });
    expect(merged.components.schemas['shop.Pet'].discriminator.mapping).toMatchObject({ Cat: to('Cat') });
  });

  test('keeps the wire values of its allOf children and grandchildren, illegal names included', () => {
    const schemas = {
      Pet: { discriminator },
      Cat: { allOf: [schemaRef('Pet')] },
      'Big Cat': { allOf: [schemaRef('Cat')] },
    };
    expect(mappingOf(schemas)).toEqual({ Pet: to('Pet'), Cat: to('Cat'), 'Big Cat': to('Big_Cat') });
  });
});

test('illegal names become legal, readable and distinct', () => {
  const names = ['Page«User»', 'Page[User]', 'Page_User', 'User[]', '用户', '订单', 'Größe', 'a/b'];
  const schemas = Object.fromEntries(names.map((name) => [name, { title: name }]));
  const allOf = names.map((name) => schemaRef(name.replace('/', '~1')));
  const { merged, document } = published(withSchemas({ ...schemas, All: { allOf } }));
  const legal = ['Page_User_3', 'Page_User_2', 'Page_User', 'UserArray', 'u7528u6237', 'u8BA2u5355', 'GrouDFe', 'a_b'];
  expect(document.components.schemas.All.allOf).toEqual(legal.map(schemaRef));
  expect(merged.components.schemas['shop.All'].allOf.map(({ $ref }: Loose) => lookUp(merged, $ref).title)).toEqual(
    names,
  );
});

test('extensions survive, and those that name a schema follow it', () => {
  const Envelope = { 'x-api-wrapper': true, 'x-api-wrapper-datatype': 'Pet', 'x-more': { of: schemaRef('Pet') } };
  const Text = { 'x-api-wrapper-datatype': 'String', 'x-limit': { $ref: '#/x-limits/low' } };
  const { merged } = published({ ...withSchemas({ Envelope, Text, Pet: {} }), 'x-limits': { low: { rate: 5 } } });
  expect(merged.components.schemas).toMatchObject({
    'shop.Envelope': {
      'x-api-wrapper': true,
      'x-api-wrapper-datatype': 'shop.Pet',
      'x-more': { of: schemaRef('shop.Pet') },
    },
    'shop.Text': { 'x-api-wrapper-datatype': 'String', 'x-limit': { $ref: '#/x-services/shop/x-limits/low' } },
  });
  expect(merged['x-services']).toEqual({ shop: { 'x-limits': { low: { rate: 5 } } } });
});

test('the extensions of what the merged document replaces are kept by service', () => {
  const mark = { 'x-mark': 1 };
  const { merged } = published(
    openapi('3.0.3', {
      info: { title: '', version: '', ...mark, license: { name: 'MIT', ...mark } },
      externalDocs: { url: 'https://example.com', ...mark },
      components: { ...mark, securitySchemes: { jwt: { type: 'http', scheme: 'bearer', ...mark } } },
    }),
  );
  expect(merged['x-services'].shop).toEqual({
    info: { ...mark, license: mark },
    externalDocs: mark,
    components: { ...mark, securitySchemes: { bearerAuth: mark } },
  });
});

test('a link keeps its server only if it leads to another document', () => {
  const server = { url: 'https://other.example.com' };
  const away = { operationRef: 'https://other.example.com/api.json#/paths/~1a/get', server };
  const links = { away, home: { operationId: 'read', server } };
  const get = { operationId: 'read', responses: { 200: { description: '', links } } };
  const { merged } = published(openapi('3.0.3', { paths: { '/a': { get } } }));
  expect(merged.paths['/shop/a'].get.responses[200].links).toEqual({ away, home: { operationId: 'shop_read' } });
});

describe('security', () => {
  const bearer = { type: 'http', scheme: 'Bearer', bearerFormat: 'JWT', description: 'Ours' };
  const key = { type: 'apiKey', in: 'header', name: 'key' };
  const secured = (securitySchemes: Loose, security: Loose) =>
    openapi('3.0.3', {
      security,
      components: { securitySchemes },
      paths: { '/a': { get: operation(), put: operation({ security: [] }) } },
    });

  test("the root's is copied onto operations with every key renamed, and an explicit [] stays", () => {
    const schemes = { jwt: bearer, login: { type: 'http', scheme: 'basic' }, key };
    const { merged } = published(secured(schemes, [{ jwt: [], key: [] }, { login: [] }, {}]));
    expect(merged.security).toBeUndefined();
    expect(merged.paths['/shop/a'].get.security).toEqual([{ bearerAuth: [], 'shop.key': [] }, { basicAuth: [] }, {}]);
    expect(merged.paths['/shop/a'].put.security).toEqual([]);
    expect(merged.components.securitySchemes).toEqual({
      basicAuth: { type: 'http', scheme: 'basic' },
      bearerAuth: { type: 'http', scheme: 'bearer' },
      'shop.key': key,
    });
  });

  test('two bearer schemes of one service stay its own', () => {
    const { merged } = published(secured({ bearerAuth: bearer, admin: bearer }, [{ admin: [] }]));
    expect(merged.components.securitySchemes).toEqual({ 'shop.bearerAuth': bearer, 'shop.admin': bearer });
  });
});

describe('the documents of one service', () => {
  const serviceGroups = ['a', 'a.b', 'a.b_c'];
  const publishAll = (...sources: Loose[]) =>
    sources.map((source, at) => published(source, { group: serviceGroups[at], service: 'a', serviceGroups }));

  test('never share a name', () => {
    const having = (name: string, operationId: string, path: string) => ({
      ...withSchemas({ [name]: { title: path } }),
      paths: { [path]: { get: returning(schemaRef(name), { operationId }) } },
    });
    const merged = merge(publishAll(having('b.C', 'x', '/0'), having('C', 'c_d', '/1'), having('C', 'd', '/2')));
    expect(faultsOf(merged)).toEqual([]);
    expect(Object.keys(merged.components.schemas)).toEqual(['a.-b.C', 'a.b.C', 'a.b_c.C']);
    for (const path of ['/0', '/1', '/2']) {
      expect(lookUp(merged, replyOf(merged.paths[`/a${path}`].get).$ref).title).toBe(path);
    }
  });

  test('may list the same operation, which the merged document has once', () => {
    const parameters = [{ name: 'q', in: 'query', schema: { type: 'integer' } }];
    const get = operation({ operationId: 'list', tags: ['Twice'], parameters });
    const put = {
      parameters: [{ $ref: '#/paths/~1x/get/parameters/0' }],
      responses: { 200: { description: '', links: { back: { operationId: 'list' } } } },
    };
    const first = openapi('3.0.3', { paths: { '/x': { get: operation({ operationId: 'list' }) } } });
    const parts = publishAll(first, openapi('3.0.3', { paths: { '/x': { get, put } } }));
    const merged = merge(parts.toReversed());
    expect(faultsOf(merged)).toEqual([]);
    expect(merged.paths['/a/x'].get.operationId).toBe('a_list');
    expect(lookUp(merged, merged.paths['/a/x'].put.parameters[0].$ref)).toEqual(parameters[0]);
    expect(merged.paths['/a/x'].put.responses[200].links.back).toEqual({ operationRef: '#/paths/~1a~1x/get' });
    expect(merged.tags.map(({ name }: Loose) => name)).toEqual(['a', 'a.b']);
  });
});

test('no service at all gives a valid, empty document', () => {
  expect(faultsOf(merge([]))).toEqual([]);
  expect(merge([]).paths).toEqual({});
});

test('a scheme that refers to a shared one survives a host route beside a deep pointer', () => {
  const schemas = { A: { properties: { id: {} } }, B: schemaRef('A/properties/id') };
  const jwt = { type: 'http', scheme: 'bearer' };
  const components = { schemas, securitySchemes: { jwt, alias: { $ref: '#/components/securitySchemes/jwt' } } };
  const source = { openapi: '3.1.0', paths: { '/a': { get: operation({ security: [{ alias: [] }] }) } }, components };
  const { merged } = publish(source, {
    routes: [{ host: 'shop.test', prefix: '/shop', basePath: '', shadowedBy: [] }],
  });
  expect(merged.paths['/shop/a'].get.security).toEqual([{ 'shop.alias': [] }]);
  expect(merged.components.securitySchemes['shop.alias']).toEqual({ $ref: '#/components/securitySchemes/bearerAuth' });
});
