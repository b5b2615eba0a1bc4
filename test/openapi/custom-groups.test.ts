import { expect, test } from 'vitest';
import type { CustomGroup } from '../../gateway/openapi/publishing/custom-groups.js';
import { type Loose, merge, openapi, operation, returning, schemaRef } from '../support/openapi.js';
import { faultsOf, operationsIn } from '../support/openapi-validity.js';
import { published } from './published.js';

const version = (schema: Loose) => ({ parameters: [{ name: 'X-Version', in: 'header', schema }] });
const vendor = (number: number) => `application/vnd.acme.v${number}+json`;

const source = openapi('3.0.3', {
  security: [{ key: [] }],
  tags: [{ name: 'Old' }, { name: 'Idle' }],
  paths: {
    '/v1/a': { get: returning(schemaRef('One'), { tags: ['Old'], security: [], ...version({ enum: ['1'] }) }) },
    '/v2/a': { get: returning(schemaRef('Two'), version({ default: 2 })) },
    '/bare': version(schemaRef('Idle')),
    '/both': {
      get: operation({
        responses: {
          200: {
            description: '',
            content: {
              [vendor(1)]: { schema: schemaRef('One') },
              [`${vendor(2)};charset=UTF-8`]: { schema: schemaRef('Two') },
            },
          },
        },
      }),
    },
  },
  components: {
    schemas: { One: {}, Two: {}, Idle: {} },
    securitySchemes: { key: { type: 'apiKey', in: 'query', name: 'k' } },
  },
});

function groupOf(criteria: CustomGroup, groups = ['a'], document = source) {
  const all = groups.map((group) => published(document, { group, customGroups: { it: criteria } }));
  const merged = merge(all.flatMap(({ customParts }) => (customParts.it ? { part: customParts.it } : [])));
  expect(faultsOf(merged)).toEqual([]);
  return merged;
}

test.each([
  [{ services: ['b'] }, ['/b/v1/a', '/b/v2/a', '/b/both']],
  [{ paths: ['/*/v2/**'] }, ['/a/v2/a', '/b/v2/a']],
  [{ tags: ['Old'] }, ['/a/v1/a', '/b/v1/a']],
  [{ tags: ['b / Old'] }, ['/b/v1/a']],
  [{ tags: ['b'] }, ['/b/v2/a', '/b/both']],
  [{ header: { name: 'x-version', value: '1' } }, ['/a/v1/a', '/b/v1/a']],
  [{ header: { name: 'x-version', value: '2' }, services: ['a'] }, ['/a/v2/a']],
  [{ mediaTypes: [vendor(2)] }, ['/a/both', '/b/both']],
  [{ paths: ['/*/v2/**'], tags: ['Old'] }, []],
])('%j selects %j', (criteria, paths) => {
  expect(operationsIn(groupOf(criteria, ['a', 'b'])).map(({ path }) => path)).toEqual(paths);
});

test('a group has only the paths, components and tags that it uses', () => {
  const { paths, components, tags } = groupOf({ paths: ['/a/v1/**'] });
  expect(Object.keys(paths)).toEqual(['/a/v1/a']);
  expect(components).toEqual({ schemas: { 'a.One': {} } });
  expect(tags).toEqual([{ name: 'a / Old' }]);
});

test('a group by media type shows its own version of an operation that serves several', () => {
  const { paths, components } = groupOf({ mediaTypes: [vendor(1)] });
  expect(Object.keys(paths['/a/both'].get.responses[200].content)).toEqual([vendor(1)]);
  expect(Object.keys(components.schemas)).toEqual(['a.One']);
  expect(paths['/a/both'].get.security).toEqual([{ 'a.key': [] }]);
});

test.each([
  [{ schema: { allOf: [schemaRef('Any')] } }, ['1', '2']],
  [{ schema: { ...schemaRef('Any'), const: '2' } }, ['2']],
  [{ schema: { anyOf: [{ const: '2' }, { type: 'null' }], default: '1' } }, ['2']],
  [{ schema: { ...schemaRef('Text'), default: '2' }, example: '1' }, ['2']],
  [{ schema: { examples: ['2'] } }, ['2']],
  [{ schema: {}, examples: { current: { value: 2 } } }, ['2']],
])('a header written as %j belongs to the versions %j', (fields, versions) => {
  const document = openapi('3.1.0', {
    paths: { '/a': { get: operation({ parameters: [{ name: 'V', in: 'header', ...fields }] }) } },
    components: { schemas: { Any: { enum: ['1', '2'] }, Text: { type: 'string' } } },
  });
  const isMember = (value: string) => '/a/a' in groupOf({ header: { name: 'v', value } }, ['a'], document).paths;
  expect(['1', '2'].filter(isMember)).toEqual(versions);
});
