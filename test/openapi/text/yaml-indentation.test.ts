import { expect, test } from 'vitest';
import { fromOpenApiYaml } from '../../../gateway/openapi/text/yaml-text.js';

test.each([
  ['info:\n  title: "one\n  two\nthree"\n  version: a', { info: { title: 'one two three', version: 'a' } }],
  ["a:\r\n  enum: [\r\n    'x',\r\n  y\r\n  ]\r\nb: 1", { a: { enum: ['x', 'y'] }, b: 1 }],
  ['example: {\n"id": 1\n}\n', { example: { id: 1 } }],
])('%j is read as other parsers read it', (text, value) => {
  expect(fromOpenApiYaml(text)).toEqual(value);
});

test('a quote that is never closed is still reported where the text first goes wrong', () => {
  expect(() => fromOpenApiYaml('info:\n  title: "one\n  version: a\npaths: {}\n')).toThrow(/line 3/);
});
