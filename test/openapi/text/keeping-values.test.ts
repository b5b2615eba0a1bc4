import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromJson, toJson } from '../../../gateway/openapi/text/json-text.js';
import { fromOpenApiYaml, fromYaml, toYaml } from '../../../gateway/openapi/text/yaml-text.js';

const INT64 = '{"maximum":9223372036854775807,"minimum":-9223372036854775808,"note":": 9223372036854775807"}';

describe('numbers', () => {
  test('64-bit integers keep their digits through JSON and YAML', () => {
    expect(fromJson(INT64)).toMatchObject({ maximum: 9223372036854775807n, note: ': 9223372036854775807' });
    expect(toYaml(fromJson(INT64))).toContain('maximum: 9223372036854775807\n');
    expect(toJson(fromYaml(toYaml(fromJson(INT64))))).toBe(INT64);
  });

  test('also in hexadecimal, and beside escaped quotes', () => {
    expect(fromOpenApiYaml('maximum: 0x7FFFFFFFFFFFFFFF')).toEqual({ maximum: 2n ** 63n - 1n });
    const value = ['" 9223372036854775807 \\', 2n ** 63n - 1n];
    expect(fromJson(toJson(value))).toEqual(value);
  });

  test('a long number that a double holds stays a number', () => {
    expect(fromJson('[9007199254740991, 0.12345678901234567]')).toEqual([9007199254740991, 0.12345678901234566]);
  });

  test("the greatest double, as .NET rounds it, isn't written as null", () => {
    expect(fromJson('[1.79769313486232E+308]')).toEqual([Number.MAX_VALUE]);
    expect(fromOpenApiYaml('minimum: -1.79769313486232E+308')).toEqual({ minimum: -Number.MAX_VALUE });
  });

  test('in settings, a number that printing would change keeps its spelling', () => {
    expect(fromYaml('users: { default: 007, b: 1e3 }\nversion: 1.10\nport: 80')).toEqual({
      users: { default: '007', b: '1e3' },
      version: '1.10',
      port: 80,
    });
  });

  test.each([
    ['swagger: 2.0\ninfo: { version: 1.10 }', { swagger: '2.0', info: { version: '1.10' } }],
    ['{ type: number, minimum: 1.0, default: 1.50 }', { type: 'number', minimum: 1, default: 1.5 }],
    ['{ type: string, enum: [007, 1.10] }', { type: 'string', enum: ['007', '1.10'] }],
    ['example: { version: 1.10 }', { example: { version: 1.1 } }],
    ['properties: { example: { title: 1.10 } }', { properties: { example: { title: '1.10' } } }],
    ['scopes: { 1.10: a, 1.1: b }', { scopes: { '1.10': 'a', '1.1': 'b' } }],
    ['enum: [2001-01-01, no, on]', { enum: ['2001-01-01', 'no', 'on'] }],
  ])('in a document, the place decides: %s', (text, expected) => {
    expect(fromOpenApiYaml(text)).toEqual(expected);
  });
});

describe('YAML', () => {
  test('aliases become copies, and merge keys apply', () => {
    const value = fromYaml('a: &a { x: [1] }\nb: *a\nc: { <<: *a, y: 2 }');
    expect(value).toEqual({ a: { x: [1] }, b: { x: [1] }, c: { x: [1], y: 2 } });
    expect(value.b).not.toBe(value.a);
    expect(value.c.x).not.toBe(value.a.x);
  });

  test("a dumper's own tags are passed over", () => {
    expect(fromYaml('a: !!binary aGk=\nb: !!io.swagger.Model { c: 1 }')).toEqual({ a: 'aGk=', b: { c: 1 } });
  });

  test('document markers and comments alone add nothing', () => {
    expect(fromYaml('---\na: 1\n---\n')).toEqual({ a: 1 });
    expect(fromYaml('# nothing\n')).toBeNull();
    expect(() => fromYaml('a: 1\n---\nb: 2')).toThrow('2 YAML documents');
  });
});

test('any value survives both formats', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'grapheme' }), (value) => {
      const text = JSON.stringify({ value, ['__proto__']: 1 });
      expect(toJson(fromJson(text))).toBe(text);
      expect(toJson(fromOpenApiYaml(toYaml(fromJson(text))))).toBe(text);
    }),
    { seed: 1, numRuns: 300 },
  );
});

describe('a syntax error gives the line and none of the text', () => {
  test.each([
    [fromYaml, 'a: 1\nb: hunter2: x', 2],
    [fromYaml, 'a: 1\r\nb: 2\r\nc: *hunter2', 3],
    [fromYaml, 'a: 1\nb: !hunter2 x', 2],
    [fromYaml, 'a: 1\nb: !hunter2!x y', 2],
    [fromYaml, 'hunter2: 1\nhunter2: 2', 2],
    [fromJson, '{\n"a": hunter2}', 2],
    [fromJson, '{\n"a": ["hunter2",\n]}', 3],
    [fromJson, '{\n"a": "hunter2"\n"b": 1}', 3],
    [fromJson, '{\n"hunter2":', 2],
  ])('case %#', (parse, text, line) => {
    expect(() => parse(text)).toThrow(new RegExp(`^(?!.*hunter2).*syntax error at line ${line},`, 's'));
  });
});

describe('limits', () => {
  const laughs = Array.from({ length: 12 }, (_, n) => `l${n + 1}: &l${n + 1} [${Array(9).fill(`*l${n}`)}]`);

  test.each([
    ['deep JSON', () => fromJson('['.repeat(50_000) + ']'.repeat(50_000)), 'depth limit of 256'],
    ['deep JSON, before it is parsed,', () => fromJson(`${'{"a":'.repeat(257)}?`), 'depth limit of 256'],
    ['deep YAML', () => fromYaml('['.repeat(50_000) + ']'.repeat(50_000)), 'depth limit of 256'],
    ['an alias inside itself', () => fromYaml('a: &a { b: *a }'), /alias.*limit/],
    ['multiplying aliases', () => fromYaml(['l0: &l0 [x]', ...laughs].join('\n')), /aliases expand past the limit/],
    ['a long aliased text', () => fromYaml(`a: &a ${'x'.repeat(1e5)}\nb: [${Array(999).fill('*a')}]`), /aliases/],
  ])('%s is refused', (_name, parse, message) => {
    expect(parse).toThrow(message);
  });

  test('JSON may nest right up to the limit, and brackets in its strings do not count', () => {
    const strings = JSON.stringify(['\\', `"${'[{'.repeat(300)}`]);
    const text = `${'['.repeat(255)}${strings}${']'.repeat(255)}`;
    expect(fromJson(text)).toEqual(JSON.parse(text));
  });
});
