import { expect, test } from 'vitest';
import { bundle } from '../../../gateway/openapi/read/bundle.js';

const ROOT = 'http://svc/docs/api.json';
const ref = ($ref) => ({ $ref });
const reply = (schema) => ({ get: { responses: { 200: { description: 'ok', content: { 'a/b': { schema } } } } } });
const withSchemas = (schemas) => ({ openapi: '3.1.0', components: { schemas } });

function bundleOf(root, files = {}) {
  const fileOf = (url, value) => ({
    url,
    bytes: Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)),
  });
  const others = new Map();
  for (;;) {
    const result = bundle({ root: fileOf(ROOT, root), others });
    if (!('needs' in result)) return { ...result, asked: [...others.keys()] };
    for (const url of result.needs) {
      const value = files[url.replace('http://svc/docs/', '')];
      others.set(url, value ? fileOf(url, value) : { code: 'gone', message: `${url}: HTTP 404`, remedy: 'Add it.' });
    }
  }
}

test('path items are written in place and schemas are shared, each relative to its own file', () => {
  const { document, problems } = bundleOf(
    { openapi: '3.0.3', paths: { '/a': ref('paths/a.json'), '/b': reply(ref('./models/Pet.json')) } },
    {
      'paths/a.json': reply(ref('../models/Pet.json')),
      'models/Pet.json': { properties: { parent: ref('#'), tag: ref('common.json#/Tag') } },
      'models/common.json': { Tag: { items: ref('#/Name') }, Name: { type: 'string' }, Unused: ref('unused.json') },
    },
  );
  const pet = ref('#/components/schemas/Pet');
  expect(problems).toEqual([]);
  expect(document.paths).toEqual({ '/a': reply(pet), '/b': reply(pet) });
  expect(document.components.schemas).toEqual({
    Pet: { properties: { parent: pet, tag: ref('#/components/schemas/Tag') } },
    Tag: { items: ref('#/components/schemas/Name') },
    Name: { type: 'string' },
  });
});

test.each(['https://shop.example.com/openapi.yaml', 'openapi.yaml'])("%s is the document's own $self", (address) => {
  const schemas = { Pet: { type: 'object' }, Pets: { items: ref(`${address}#/components/schemas/Pet`) } };
  const root = { ...withSchemas(schemas), openapi: '3.2.0', $self: 'https://shop.example.com/openapi.yaml' };
  expect(bundleOf(root)).toEqual({ document: root, problems: [], asked: [] });
});

test('a component that is a reference names its file, and equal file names stay apart', () => {
  const { document } = bundleOf(
    withSchemas({ Pair: { allOf: [ref('a/x.json'), ref('b/x.json'), ref('c/x.json')] }, Named: ref('a/x.json') }),
    { 'a/x.json': { title: 'a' }, 'b/x.json': { title: 'b' }, 'c/x.json': { title: 'c' } },
  );
  expect(document.components.schemas).toEqual({
    Pair: { allOf: ['Named', 'x', 'x_2'].map((name) => ref(`#/components/schemas/${name}`)) },
    Named: { title: 'a' },
    x: { title: 'b' },
    x_2: { title: 'c' },
  });
});

test('Swagger 2.0 keeps shared nodes in its own sections', () => {
  const { document } = bundleOf(
    { swagger: '2.0', paths: { '/a': { parameters: [ref('p.json#/body')] } } },
    { 'p.json': { body: { in: 'body', name: 'b', schema: ref('Pet.json') } }, 'Pet.json': { type: 'object' } },
  );
  expect(document.parameters.body.schema).toEqual(ref('#/definitions/Pet'));
  expect(document.definitions).toEqual({ Pet: { type: 'object' } });
});

test('whole maps, lists and texts can be files', () => {
  const { document } = bundleOf(
    {
      openapi: '3.0.3',
      info: { description: ref('a.md') },
      tags: ref('t.json'),
      components: { schemas: ref('s/i.json') },
    },
    {
      'a.md': '# About: us',
      't.json': [{ name: 't' }],
      's/i.json': { Pet: ref('p.json') },
      's/p.json': { title: 'p' },
    },
  );
  expect(document).toEqual({
    openapi: '3.0.3',
    info: { description: '# About: us' },
    tags: [{ name: 't' }],
    components: { schemas: { Pet: { title: 'p' } } },
  });
});

test('references back to the main file, and discriminator mappings, become local', () => {
  const { document } = bundleOf(withSchemas({ Pet: { discriminator: { mapping: { d: 'Dog.json', p: 'Pet' } } } }), {
    'Dog.json': { allOf: [ref('api.json#/components/schemas/Pet'), ref('#/components/schemas/Pet')] },
  });
  expect(document.components.schemas).toEqual({
    Pet: { discriminator: { mapping: { d: '#/components/schemas/Dog', p: 'Pet' } } },
    Dog: { allOf: [ref('#/components/schemas/Pet'), ref('#/components/schemas/Pet')] },
  });
});

test('data, properties called $ref, schema ids and bare names ask for no file', () => {
  const root = withSchemas({
    'a.B': { example: ref('x.json'), properties: { $ref: { type: 'string' } }, $id: 'https://ids.example/b' },
    C: { allOf: [ref('a.B'), ref('C'), ref('components/schemas/C'), ref('https://ids.example/b')] },
  });
  expect(bundleOf(root)).toEqual({ document: root, problems: [], asked: [] });
});

test.each(['file:///tmp/x.json', 'http://other/x.json', '//svc:81/x.json', 'https://svc/x.json', '\\\\other/x.json'])(
  '%s is left as it is, with a problem',
  (reference) => {
    const root = withSchemas({ A: ref(reference) });
    expect(bundleOf(root)).toMatchObject({
      document: root,
      asked: [],
      problems: [{ code: 'reference-not-followed', message: expect.stringContaining('not on the same instance') }],
    });
  },
);

test('a missing, broken or looping file spoils only its own part', () => {
  const { document, problems } = bundleOf(
    {
      ...withSchemas({ A: ref('gone.json'), B: ref('bad.json'), C: ref('ok.json#/no'), D: ref('ok.json') }),
      paths: { '/a': ref('loop.json') },
    },
    { 'bad.json': '{\n"a": }', 'ok.json': { title: 'ok' }, 'loop.json': ref('loop.json') },
  );
  expect(document.components.schemas.D).toEqual({ title: 'ok' });
  expect(problems.map(({ message }) => message)).toEqual([
    expect.stringContaining('gone.json: HTTP 404'),
    expect.stringContaining('bad.json: JSON syntax error at line 2'),
    expect.stringContaining('ok.json has nothing at #/no'),
    expect.stringContaining('loop.json includes itself'),
  ]);
});

test('files that multiply when written in place are refused', () => {
  const level = (n) => ({ description: 'x'.repeat(16_000), properties: ref(`f.json#/${n}`) });
  const file = Array.from({ length: 30 }, (_, n) => ({ a: level(n + 1), b: level(n + 1) }));
  expect(() => bundleOf(withSchemas({ A: level(0) }), { 'f.json': file })).toThrow('past the limit');
});
