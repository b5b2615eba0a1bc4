import { type Json, type JsonObject, objectOf } from '../../openapi/json.js';
import { parsePointer } from '../../openapi/pointer.js';

/** The discriminator's value picks the member. Members often overlap, which a plain `oneOf` would refuse. */
export function discriminated({ discriminator }: JsonObject, members: readonly Json[], copies: Json[]): Json {
  const { propertyName, mapping } = objectOf(discriminator);
  const nameIn = (reference: Json | undefined): string | undefined =>
    typeof reference === 'string' ? (parsePointer(reference)?.at(-1) ?? reference) : undefined;
  const valuesOf = (member: Json): string[] => {
    const name = nameIn(objectOf(member).$ref);
    const mapped = Object.entries(objectOf(mapping)).filter(([, target]) => nameIn(target) === name);
    return name === undefined ? [] : mapped.length > 0 ? mapped.map(([value]) => value) : [name];
  };
  const property = String(propertyName);
  const isOneOf = (values: string[]): Json =>
    values.length > 0 && { type: 'object', required: [property], properties: { [property]: { enum: values } } };
  const cases = members.map((member, at) => ({ if: { not: isOneOf(valuesOf(member)) }, else: copies[at] ?? true }));
  return { allOf: [...cases, { if: isOneOf(members.flatMap(valuesOf)), else: { anyOf: copies } }] };
}
