import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { checkReplies } from '../../../gateway/contracts/traffic/jobs.js';

const object = (properties: object, rest: object = {}) => ({ type: 'object', properties, ...rest });
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const [string, integer] = [{ type: 'string' }, { type: 'integer' }];
const schemas = {
  Pet: object({ kind: string }, { discriminator: { propertyName: 'kind' } }),
  Dog: { allOf: [ref('Pet'), object({ barks: { type: 'boolean' } })] },
  Owner: object({ name: string }, { required: ['name'] }),
  Card: object({ number: string }, { required: ['number'] }),
  Tree: object({ size: integer, children: { type: 'array', items: ref('Tree') } }),
};

async function check(schema: object, body: unknown, status = 200) {
  const responses = { [status]: { description: '', content: { '*/*': { schema } } } };
  const document = { openapi: '3.1.0', paths: { '/a': { get: { responses } } }, components: { schemas } };
  const bytes = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body));
  const [result] = (
    await checkReplies({
      revision: { digest: randomUUID(), documents: [gzipSync(JSON.stringify(document))] },
      samples: [
        {
          method: 'GET',
          path: '/a',
          status,
          revision: '',
          instance: '',
          at: 0,
          isFirst: true,
          body: { contentType: 'application/json', encoding: '', bytes },
        },
      ],
    })
  ).results;
  return typeof result === 'string' ? result : result?.map(({ pointer, message }) => `${pointer} ${message}`);
}

const optional = (schema: object) => ({ anyOf: [schema, { type: 'null' }] });
const keyed = (keys: string[]) => Object.fromEntries(keys.map((key) => [key, 'x']));
const WORDS = [...'bcdfghjklmnpqrstvwxz'].flatMap((letter) => [`${letter}ana`, `${letter}ina`]);

test.each([
  ['a free-form object', { type: 'object' }, { any: { thing: 1 } }],
  ['a schema that says nothing', {}, { any: 1 }],
  ['further properties that are allowed', object({ id: integer }, { additionalProperties: true }), { more: 1 }],
  ['patterned properties', object({ id: integer }, { patternProperties: { '^x': string } }), { xy: 'a' }],
  ['the properties of each part of an allOf', ref('Dog'), { kind: 'Dog', barks: true }],
  ['a subtype where its parent is documented', ref('Pet'), { kind: 'Dog', barks: true }],
  ['alternatives that overlap', { oneOf: [object({ a: string }), object({ b: string })] }, { a: 'x' }],
  ['a free-form alternative', { anyOf: [ref('Owner'), { type: 'object' }] }, { other: 1 }],
  ['an optional object that is null', object({ owner: optional(ref('Owner')) }), { owner: null }],
  ['a required writeOnly property that is absent', object({ pin: { writeOnly: true } }, { required: ['pin'] }), {}],
  ['a local date-time', object({ at: { type: 'string', format: 'date-time' } }), { at: '2026-03-02T09:30:00' }],
  ['the largest int64', { type: 'integer', format: 'int64' }, Buffer.from('9223372036854775807')],
  ['a bare string', string, Buffer.from('pong')],
  ['a bare string that reads as a number', string, Buffer.from('123')],
  ['a JSON file that is downloaded', { type: 'string', format: 'binary' }, { any: 1 }],
])('%s is true', async (_, schema, body) => {
  expect(await check(schema, body)).toEqual([]);
});

test('fields that a framework adds to its errors are no finding', async () => {
  expect(await check(object({ msg: string }), { msg: 'x', input: 1 }, 422)).toEqual([]);
});

test.each([
  [object({ age: optional(integer) }), { age: 'x' }, ['/age must be integer']],
  [{ type: 'array', items: optional(ref('Owner')) }, Array(499).fill({ name: 1 }), ['/*/name must be string']],
  [
    { type: 'array', items: { oneOf: [ref('Owner'), ref('Card')] } },
    Array(499).fill({}),
    ['/* matches none of its alternatives'],
  ],
  [object({ id: { anyOf: [string, integer] } }), { id: true }, ['/id must be string or integer']],
  [object({ state: { type: 'string', enum: ['on'] } }), { state: 1 }, ['/state must be string']],
  [
    { additionalProperties: ref('Owner') },
    { alice: {}, bob: { name: 'b', pin: 1 } },
    ['/*/name is required', '/*/pin is not in the document'],
  ],
  [object({ id: integer }, { additionalProperties: false }), { extra: 1 }, ['/extra is not in the document']],
  [object({ pin: { writeOnly: true } }), { pin: 1 }, ['/pin is sent, though it is writeOnly']],
  [ref('Pet'), { kind: 'Dog', bites: true }, ['/bites is not in the document']],
  [ref('Tree'), { children: [{ children: [{ size: 'x' }] }] }, ['/children/*/children/*/size must be integer']],
  [
    object({ 'a/b': integer, 200: integer }),
    { 'a/b': 'x', 200: 'x' },
    ['/200 must be integer', '/a~1b must be integer'],
  ],
  [object({ id: integer }), keyed(['a@example.com', '4111', randomUUID()]), ['/* is not in the document']],
  [object({ id: integer }), keyed(WORDS), ['/* is not in the document']],
  [ref('Owner'), Buffer.from('{"name": secret'), [' must be valid JSON']],
])('case %#: a fault is said once, without its values', async (schema, body, faults) => {
  expect(await check(schema, body)).toEqual(faults);
});

test('a schema that cannot be applied gives no verdict', async () => {
  expect(await check(ref('Missing'), {})).toBe('dropped');
});
