import fc from 'fast-check';
import { json, type Loose, openapi, schemaRef } from '../support/openapi.js';

const NAMES = ['Pet', 'model.User', 'Page«User»', 'Page[User]', '用户', '__proto__'];
const SCHEMES = {
  jwt: { type: 'http', scheme: 'bearer' },
  login: { type: 'http', scheme: 'basic' },
  'our key': { type: 'apiKey', in: 'header', name: 'key' },
};

const some = <Model extends Record<string, fc.Arbitrary<unknown>>>(
  model: Model,
  ...requiredKeys: (keyof Model & string)[]
) => fc.record(model, { requiredKeys, noNullPrototype: true });

const mapOf = (keys: string[], value: fc.Arbitrary<Loose>, minLength = 0) =>
  fc
    .uniqueArray(fc.tuple(fc.constantFrom(...keys), value), { selector: ([key]) => key, minLength, maxLength: 3 })
    .map((entries) => Object.fromEntries(entries));

function schemaOf(version: string): fc.Arbitrary<Loose> {
  const reference = fc.constantFrom(...NAMES).map(schemaRef);
  const is30 = version.startsWith('3.0');
  const notes = { description: fc.constant('A note'), ...(is30 && { nullable: fc.constant(true) }) };
  const bound = is30 ? { minimum: fc.nat(9), exclusiveMinimum: fc.boolean() } : { exclusiveMinimum: fc.nat(9) };
  return fc.letrec((tie) => ({
    schema: fc.oneof(
      { maxDepth: 2 },
      some({ type: fc.constant('string'), enum: fc.constant(['a']), example: reference, ...notes }, 'type'),
      fc.tuple(reference, some(notes)).map(([target, beside]) => ({ ...target, ...beside })),
      fc.record({ type: fc.constant('number'), ...bound }),
      some({ type: fc.constant('array'), items: tie('schema'), ...notes }, 'type', 'items'),
      some(
        { type: fc.constant('object'), properties: mapOf(['a', '$ref', 'nullable', 'example'], tie('schema')) },
        'type',
      ),
      some({ allOf: fc.tuple(reference, tie('schema')), ...notes }, 'allOf'),
      some({ oneOf: fc.tuple(reference, reference), discriminator: fc.constant({ propertyName: 'kind' }) }, 'oneOf'),
    ),
  })).schema;
}

const security = fc.array(mapOf(Object.keys(SCHEMES), fc.constant([])), { maxLength: 2 });

function documentOf(version: string): fc.Arbitrary<Loose> {
  const schema = schemaOf(version);
  const operation = some(
    {
      responses: schema.map((each) => ({ 200: { description: '', ...json(each) } })),
      requestBody: schema.map(json),
      parameters: schema.map((each) => [{ name: 'q', in: 'query', schema: each }]),
      operationId: fc.constantFrom('find', 'save'),
      tags: fc.constant(['Pets']),
      security,
    },
    'responses',
  );
  // A component that is nothing but a reference could be part of a ring, which has no meaning to keep.
  const component = schema.filter((each) => !each.$ref);
  const schemas = fc
    .tuple(...NAMES.map(() => component))
    .map((all) => Object.fromEntries(all.map((each, at) => [NAMES[at], each])));
  return some(
    {
      paths: mapOf(['/', '/a', '/a/b/', '/a?x=1'], mapOf(['get', 'put', 'post'], operation, 1), 1),
      components: schemas.map((all) => ({ schemas: all, securitySchemes: SCHEMES })),
      security,
    },
    'paths',
    'components',
  ).map((fields) => openapi(version, JSON.parse(JSON.stringify(fields))));
}

export const documents = fc.constantFrom('3.0.3', '3.1.0', '3.2.0').chain(documentOf);

const ODD_VALUES = [
  null,
  true,
  5,
  'text',
  [],
  {},
  [null, 1],
  { $ref: '#/gone' },
  { $ref: '#/paths' },
  { $ref: '#/info' },
];

/** Documents in which a few values have been replaced, by odd ones or by references to any other place. */
export const damagedDocuments = fc
  .tuple(
    documents,
    fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(ODD_VALUES.length + 3)), { minLength: 1, maxLength: 6 }),
    fc.boolean(),
  )
  .map(([source, damages, asSwagger]) => {
    const { openapi: version, ...document } = JSON.parse(JSON.stringify(source));
    const slots = slotsOf(document, '#');
    for (const [at, other, kind] of damages) {
      const { holder, key } = slots[at % slots.length];
      const value =
        kind < ODD_VALUES.length ? structuredClone(ODD_VALUES[kind]) : { $ref: slots[other % slots.length].pointer };
      Object.defineProperty(holder, key, { value });
    }
    return { ...document, ...(asSwagger ? { swagger: '2.0' } : { openapi: version }) };
  });

function slotsOf(holder: Loose, pointer: string): Loose[] {
  if (typeof holder !== 'object' || holder === null) return [];
  return Object.entries(holder).flatMap(([key, value]) => {
    const inner = `${pointer}/${encodeURIComponent(key.replaceAll('/', '~1'))}`;
    return [{ holder, key, pointer: inner }, ...slotsOf(value, inner)];
  });
}
