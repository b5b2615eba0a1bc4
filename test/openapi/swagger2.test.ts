import { expect, test } from 'vitest';
import { json, type Loose, openapi, operation, schemaRef } from '../support/openapi.js';
import { lookUp } from '../support/openapi-validity.js';
import { published } from './published.js';

const Text = { type: 'string' };
const list = { type: 'array', items: Text };

function converted(post: Loose, fields: Loose = {}, item: Loose = {}) {
  const { document, codes } = published(
    openapi('2.0', { paths: { '/a': { ...item, post: operation(post) } }, ...fields }),
  );
  expect(codes).toEqual([]);
  return { document, post: document.paths['/shop/a'].post };
}

test.each([
  [undefined, { style: 'form', explode: false }],
  ['multi', { style: 'form', explode: true }],
  ['ssv', { style: 'spaceDelimited', explode: false }],
  ['pipes', { style: 'pipeDelimited', explode: false }],
  ['tsv', { 'x-collectionFormat': 'tsv' }],
])('the collectionFormat %s keeps its meaning', (collectionFormat, expected) => {
  const { post } = converted({ parameters: [{ name: 'q', in: 'query', ...list, collectionFormat }] });
  expect(post.parameters).toEqual([{ name: 'q', in: 'query', schema: list, ...expected }]);
});

test("a shared body parameter of the path item takes the operation's media types", () => {
  const body = { name: 'pet', in: 'body', required: true, description: 'A pet', schema: { $ref: '#/definitions/Pet' } };
  const { post, document } = converted(
    { consumes: ['application/xml', 'text/xml'] },
    { consumes: ['application/json'], parameters: { body }, definitions: { Pet: {} } },
    { parameters: [{ $ref: '#/parameters/body' }] },
  );
  const mediaType = { schema: schemaRef('Pet') };
  expect(post.requestBody).toEqual({
    description: 'A pet',
    required: true,
    content: { 'application/xml': mediaType, 'text/xml': mediaType },
  });
  expect(document.components).toEqual({ schemas: { Pet: {} } });
});

test('form fields become a body that keeps files, and how lists are joined', () => {
  const parameters = [
    { name: 'photo', in: 'formData', type: 'file', required: true },
    { name: 'tags', in: 'formData', ...list, description: 'Some' },
  ];
  const properties = { photo: { ...Text, format: 'binary' }, tags: { ...list, description: 'Some' } };
  expect(converted({ parameters }).post.requestBody).toEqual({
    required: true,
    content: {
      'multipart/form-data': {
        schema: { type: 'object', properties, required: ['photo'] },
        encoding: { tags: { style: 'form', explode: false } },
      },
    },
  });
});

test('responses get content, headers and examples, and a shared one follows its user', () => {
  const own = {
    description: 'OK',
    schema: Text,
    headers: { Left: { type: 'integer' } },
    examples: { 'text/plain': 'a' },
  };
  const { post, document } = converted(
    { produces: ['text/plain'], responses: { 200: own, 404: { $ref: '#/responses/Gone' } } },
    { produces: ['application/json'], responses: { Gone: { description: 'Gone', schema: Text } } },
  );
  expect(post.responses).toEqual({
    200: {
      description: 'OK',
      headers: { Left: { schema: { type: 'integer' } } },
      content: { 'text/plain': { schema: Text, example: 'a' } },
    },
    404: { description: 'Gone', content: { 'text/plain': { schema: Text } } },
  });
  expect(document.components.responses.Gone).toEqual({ description: 'Gone', ...json(Text) });
});

test('data survives: 64-bit integers, nulls, and a $ref in an example', () => {
  const long = { type: 'integer', maximum: 9223372036854775807n, enum: [9007199254740993n] };
  const data = { example: { $ref: '#/definitions/It', owner: null }, enum: ['a', null], default: { a: null } };
  const { post, document } = converted(
    { parameters: [{ name: 'n', in: 'query', ...long }] },
    { definitions: { It: { ...data, 'x-nullable': true, properties: { n: long } } } },
  );
  expect(post.parameters[0].schema).toEqual(long);
  expect(document.components.schemas.It).toEqual({ ...data, nullable: true, properties: { n: long } });
});

test('Chinese names, pointers into operations, and objects that YAML aliases share', () => {
  const shared = { $ref: '#/definitions/%E7%94%A8%E6%88%B7' };
  const responses = {
    200: { description: '', schema: { properties: { a: shared, b: shared, c: { $ref: '#/definitions/订单' } } } },
    201: { description: '', schema: { $ref: '#/paths/~1a/post/responses/200/schema' } },
  };
  const { post, document } = converted(
    { responses },
    { definitions: { 用户: { title: 'user' }, 订单: { title: 'order' } } },
  );
  const { properties } = lookUp(document, post.responses[201].content['*/*'].schema.$ref);
  expect(Object.values<Loose>(properties).map(({ $ref }) => lookUp(document, $ref).title)).toEqual([
    'user',
    'user',
    'order',
  ]);
});

test('security definitions become schemes, with their URLs whole', () => {
  const urls = { authorizationUrl: 'https://id.example.com/a?audience=api', tokenUrl: 'https://id.example.com/t' };
  const { document } = converted(
    {},
    {
      security: [{ 'Our Login': [] }],
      securityDefinitions: {
        'Our Login': { type: 'basic' },
        oauth: { type: 'oauth2', flow: 'accessCode', ...urls, scopes: { read: 'Read' } },
      },
    },
  );
  expect(document.security).toEqual([{ Our_Login: [] }]);
  expect(document.components.securitySchemes).toEqual({
    Our_Login: { type: 'http', scheme: 'basic' },
    oauth: { type: 'oauth2', flows: { authorizationCode: { ...urls, scopes: { read: 'Read' } } } },
  });
});

test('a body marked x-nullable may be null', () => {
  const { post } = converted({ parameters: [{ name: 'b', in: 'body', 'x-nullable': true, schema: Text }] });
  expect(post.requestBody).toEqual(json({ ...Text, nullable: true }));
});

const field = { name: 'f', in: 'formData', ...Text };
const bodyNamed = (name: string) => ({ name, in: 'body', schema: Text });

test.each([
  [{ parameters: [bodyNamed('a'), bodyNamed('b')] }, 'application/json', ['invalid-field']],
  [{ parameters: [bodyNamed('a'), field] }, 'application/x-www-form-urlencoded', ['invalid-field']],
  [{ parameters: [field], consumes: ['image/png'] }, 'application/x-www-form-urlencoded', ['invalid-field']],
  [{ parameters: [field], consumes: ['Multipart/Form-Data'] }, 'Multipart/Form-Data', []],
])('the body of %j is sent as %s, with the problems %j', (post, type, problems) => {
  const { document, codes } = published(openapi('2.0', { paths: { '/a': { post: operation(post) } } }));
  expect(Object.keys(document.paths['/shop/a'].post.requestBody.content)).toEqual([type]);
  expect(codes).toEqual(problems);
});
