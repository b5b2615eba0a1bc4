import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import type { Json, JsonObject } from '../../gateway/openapi/json.js';
import { indexOf, operation, startGuarded } from './harness.js';

const ref = (name: string) => ({ $ref: `#/$defs/${name}` });
const STRING = { type: 'string' };
const USER = {
  type: 'object',
  required: ['id', 'name'],
  additionalProperties: false,
  properties: { id: ref('Id'), name: STRING, email: { ...STRING, format: 'email' }, friends: { items: ref('User') } },
};

async function start(schema: Json, definitions: JsonObject = {}, types = ['application/json']) {
  const body = { required: true, content: Object.fromEntries(types.map((type) => [type, { schema }])) };
  const guarded = await startGuarded({
    settings: { defaults: { validateRequests: true } },
    index: indexOf([operation('POST /a', { request: { parameters: [], body } })], {
      User: USER,
      Id: { type: 'integer', readOnly: true },
      ...definitions,
    }),
  });
  const post = (text: string | Buffer, headers = {}) =>
    guarded.call('/shop/a', {
      method: 'POST',
      body: text,
      headers: { 'content-type': 'application/json', ...headers },
    });
  return {
    ...guarded,
    post,
    statusOf: async (text: string | Buffer, headers = {}) => (await post(text, headers)).status,
  };
}

it('forwards a valid body byte for byte', async () => {
  const { post } = await start(ref('User'));
  const body = '\uFEFF{ "name" :\r\n"Zoë\\u0041: \\"", "id": 12345678901234567890 }';
  for (const headers of [{}, { 'transfer-encoding': 'chunked' }])
    expect((await post(body, headers)).json.body).toBe(body);
});

it('points at each bad field', async () => {
  const { post, service } = await start(ref('User'));
  const reply = await post('{"email":"x","a/b":1,"friends":[{"name":7}]}');
  expect([reply.status, reply.headers['content-type'], service.received]).toEqual([
    400,
    'application/problem+json',
    [],
  ]);
  expect(reply.json.errors).toEqual([
    { in: 'body', pointer: '/name', detail: 'is required' },
    { in: 'body', pointer: '/a~1b', detail: 'is not allowed' },
    { in: 'body', pointer: '/email', detail: 'must match format "email"' },
    { in: 'body', pointer: '/friends/0/name', detail: 'must be string' },
  ]);
});

it.each([
  ['', 'is required'],
  ['{"name":', 'valid JSON'],
  ['{"name":7,"n\\u0061me":"a"}', 'same key twice'],
  ['['.repeat(100_000), '100 levels'],
])('says what is wrong with a body that is no usable JSON: %#', async (body, detail) => {
  const { errors } = (await (await start(ref('User'))).post(body)).json;
  expect(errors).toEqual([{ in: 'body', pointer: '', detail: expect.stringContaining(detail) }]);
});

const PETS = {
  Pet: {
    required: ['kind'],
    oneOf: [ref('Cat'), ref('Dog')],
    discriminator: { propertyName: 'kind', mapping: { cat: '#/$defs/Cat' } },
  },
  Cat: { allOf: [ref('Pet'), { properties: { lives: { maximum: 9 } } }] },
  Dog: { allOf: [ref('Pet'), { properties: { bark: STRING } }] },
};

it.each<[string, Json, string, string]>([
  ['a 64-bit bound', { maximum: 9223372036854775807n }, '9223372036854775807', '9223372036854775808'],
  [
    'an open 64-bit bound',
    { items: { exclusiveMinimum: -(2n ** 63n) } },
    '[-9223372036854775807]',
    '[-9223372036854775808]',
  ],
  ['unique objects', { uniqueItems: true }, '[{"a":1},{"a":"1"}]', '[{"a":1,"b":2},{"b":2,"a":1}]'],
  ['unique long integers', { uniqueItems: true }, '[9007199254740992,9007199254740993]', '[1,1.0]'],
  ['readOnly in a sibling', { allOf: [{ properties: { id: ref('Id') } }, { required: ['id', 'a'] }] }, '{"a":1}', '{}'],
  ['a discriminator', ref('Pet'), '{"kind":"Dog","lives":10}', '{"kind":"cat","lives":10}'],
  ['inherited names', { required: ['constructor'] }, '{"constructor":1}', '{}'],
  ['properties named as keywords', { properties: { $ref: STRING, pattern: STRING } }, '{"$ref":"a"}', '{"pattern":1}'],
  ['a local date-time', { format: 'date-time' }, '"2024-02-29T10:00:00"', '"2023-02-29T10:00:00Z"'],
  ['flawed keywords', { type: 'object', minimum: 'x', enum: [], format: 'odd', $id: 7, required: true }, '{}', '1'],
  ['a look-ahead', { pattern: '^(?=.*\\d)\\w+$' }, '"abc1"', '"abc"'],
])('checks %s', async (_what, schema, valid, invalid) => {
  const { statusOf } = await start(schema, PETS);
  expect([await statusOf(valid), await statusOf(invalid)]).toEqual([200, 400]);
});

describe('the content type', () => {
  it.each([
    ['Application/JSON ; charset="UTF-8"', 400],
    ['application/merge-patch+json', 400],
    ['application/xml', 200],
    ['text/plain', 415],
    ['application/xml, application/json', 415],
    ['', 415],
    ['application/json; charset=utf-7', 415],
  ])('%s, on an invalid body, gives %i', async (type, status) => {
    const { statusOf } = await start(ref('User'), {}, ['application/json', 'application/*+json', 'application/xml']);
    expect(await statusOf('{}', { 'content-type': type })).toBe(status);
  });

  it('does not excuse a body under a wildcard', async () => {
    const { statusOf } = await start(ref('User'), {}, ['*/*']);
    const headers = { 'content-type': 'text/plain' };
    expect([await statusOf('{}', headers), await statusOf('{"name":"a"}', headers)]).toEqual([400, 200]);
  });

  it('cannot be taken away after the check', async () => {
    expect(await (await start(ref('User'))).statusOf('{"name":"a"}', { connection: 'content-type' })).toBe(400);
  });
});

it.each([
  ['gzip', 'gzip', gzipSync],
  ['deflate', 'deflate', deflateSync],
  ["deflate without zlib's header", 'deflate', deflateRawSync],
  ['Brotli', 'br', brotliCompressSync],
])('looks inside a body in %s, within the limit', async (_, encoding, compress) => {
  const { statusOf } = await start(ref('User'));
  const headers = { 'content-encoding': encoding };
  expect(await statusOf(compress('{"name":"a"}'), headers)).toBe(200);
  expect(await statusOf(compress('{}'), headers)).toBe(400);
  expect(await statusOf('{"name":"a"}', headers)).toBe(400);
  expect(await statusOf(compress(' '.repeat(2_000_000)), headers)).toBe(413);
});

it('refuses a body that it cannot decode', async () => {
  const { statusOf } = await start(ref('User'));
  expect(await statusOf('{"name":"a"}', { 'content-encoding': 'zstd' })).toBe(415);
  expect(await statusOf(Buffer.from('{"name":"\xff"}', 'latin1'))).toBe(400);
});

it('bounds a JSON body, but not an upload', async () => {
  const { statusOf } = await start(ref('User'), {}, ['application/json', 'image/png']);
  const large = JSON.stringify({ name: 'x'.repeat(1024 ** 2) });
  expect([await statusOf(large), await statusOf(large, { 'transfer-encoding': 'chunked' })]).toEqual([413, 413]);
  expect(await statusOf(large, { 'content-type': 'image/png' })).toBe(200);
});

describe('costly input', () => {
  it('a pattern that backtracks without end still gives its true verdict', async () => {
    const { post, statusOf } = await start({ pattern: '^(a+)+$' });
    for (const length of [50, 500_000]) {
      expect((await post(`"${'a'.repeat(length)}!"`)).json.errors[0].detail).toContain('must match pattern');
      expect(await statusOf(`"${'a'.repeat(length)}"`)).toBe(200);
    }
  });

  const twice = { type: 'array', items: ref('Tree') };
  it.each<[string, Json, string]>([
    ['a look-ahead that backtracks', { pattern: '^(?=(a+)+$)' }, `"${'a'.repeat(50)}!"`],
    ['nested oneOf', ref('Tree'), `${'['.repeat(60)}1${']'.repeat(60)}`],
  ])('%s is given up on', async (_what, schema, body) => {
    const { post } = await start(schema, { Tree: { oneOf: [twice, { ...twice, minItems: 1 }] } });
    expect((await post(body)).json).toMatchObject({ status: 400, detail: expect.stringContaining('takes too long') });
  });

  it('uniqueItems takes many objects', async () => {
    const items = Array.from({ length: 60_000 }, (_, n) => ({ n }));
    const { statusOf } = await start({ uniqueItems: true });
    expect([await statusOf(JSON.stringify(items)), await statusOf(JSON.stringify([...items, { n: 0 }]))]).toEqual([
      200, 400,
    ]);
  });

  it('lists at most 50 faults', async () => {
    const { json } = await (await start({ items: STRING })).post(JSON.stringify(Array(200).fill(1)));
    expect([json.errors.length, json.detail]).toEqual([50, expect.stringContaining('first 50')]);
  });

  it('a schema too large to compile between requests is checked all the same', async () => {
    const link = (n: number) => [`S${n}`, { type: 'object', properties: { next: ref(`S${(n + 1) % 200}`) } }];
    const { statusOf } = await start(ref('S0'), Object.fromEntries(Array.from({ length: 200 }, (_, n) => link(n))));
    expect([await statusOf('{"next":{"next":{}}}'), await statusOf('{"next":{"next":1}}')]).toEqual([200, 400]);
  });
});

it('reports a pattern that it cannot read, and checks the rest', async () => {
  const { statusOf, problems } = await start({ ...STRING, pattern: '(' });
  expect([await statusOf('"a"'), await statusOf('1')]).toEqual([200, 400]);
  expect(problems()).toMatchObject([{ code: 'pattern-ignored' }]);
});

it('refuses, with a problem, where a schema includes itself', async () => {
  const { statusOf, problems } = await start(ref('Loop'), { Loop: { allOf: [ref('Loop')] } });
  expect([await statusOf('{}'), problems()[0]?.code]).toEqual([503, 'schema-unusable']);
});
