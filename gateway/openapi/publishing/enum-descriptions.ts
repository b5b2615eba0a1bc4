import { arrayOf, getOwn, isObject, type Json, type JsonObject, objectEntries, objectOf, stringOf } from '../json.js';
import { type DocumentedOperation, operationsOf, resolvedParameters } from '../model/operations.js';
import { dereference, parsePointer, valueAt } from '../pointer.js';
import { toJson } from '../text/json-text.js';
import { walk } from '../walk.js';

/** Appends, in place, the described enum values that an operation takes to its description. */
export function listEnumValues(document: JsonObject): void {
  const lists = new Map<JsonObject, string>();
  walk(document, 'Document', (node, { type }) => {
    const lines = type === 'Schema' || type === 'Parameter' ? describedValues(document, node) : [];
    if (lines.length > 0) lists.set(node, lines.join('\n'));
  });
  if (lists.size === 0) return;
  for (const documented of operationsOf(document)) {
    const sections = inputsOf(document, documented).flatMap(([label, node]) => {
      const list = lists.get(node);
      return list ? [`Values of ${label}:\n\n${list}`] : [];
    });
    if (sections.length === 0) continue;
    const { operation } = documented;
    operation.description = [stringOf(operation.description), ...new Set(sections)].filter(Boolean).join('\n\n');
  }
}

/** Every parameter and schema that the operation takes, each under the name by which a caller knows it. */
function inputsOf(document: JsonObject, documented: DocumentedOperation): [string, JsonObject][] {
  const parameters = resolvedParameters(document, documented);
  const body = dereference(document, documented.operation.requestBody) ?? {};
  const schemasOf = (holder: JsonObject): (Json | undefined)[] => [
    holder.schema,
    ...objectEntries(holder.content).map(([, mediaType]) => dereference(document, mediaType)?.schema),
  ];
  return [
    ...parameters.flatMap((parameter) =>
      reach(document, code(String(parameter.name)), [parameter, ...schemasOf(parameter)]),
    ),
    ...reach(document, 'the body', schemasOf(body)),
  ];
}

function reach(document: JsonObject, label: string, roots: readonly (Json | undefined)[]): [string, JsonObject][] {
  const labels = new Map<JsonObject, string>();
  const add = (name: string, schema: Json | undefined): void => {
    if (isObject(schema) && schema.readOnly !== true && !labels.has(schema)) labels.set(schema, name);
  };
  for (const root of roots) add(label, root);
  for (const [schema, name] of labels) {
    const keys = parsePointer(stringOf(schema.$ref) ?? '');
    const members = [schema.allOf, schema.oneOf, schema.anyOf, schema.prefixItems].flatMap(arrayOf);
    for (const part of [keys && valueAt(document, keys), schema.items, schema.additionalProperties, ...members]) {
      add(name, part);
    }
    for (const [property, value] of objectEntries(schema.properties)) add(code(property), value);
  }
  return [...labels].map(([schema, name]) => [name, schema]);
}

function describedValues(document: JsonObject, node: JsonObject): string[] {
  const notes = node['x-enum-descriptions'] ?? node['x-enumDescriptions'];
  if (notes === undefined && !node.oneOf && !node.anyOf) return [];
  // A Swagger 2.0 parameter has its notes on itself, and its values in its schema.
  const schema = objectOf(node.schema);
  const values = notes === undefined ? [] : arrayOf(node.enum ?? schema.enum ?? objectOf(schema.items).enum);
  const pairs =
    values.length > 0
      ? values.map((value, at) => [value, isObject(notes) ? getOwn(notes, textOf(value)) : arrayOf(notes)[at]] as const)
      : constantsOf(document, arrayOf(node.oneOf ?? node.anyOf));
  if (!pairs.some(([, note]) => stringOf(note))) return [];
  return pairs.map(([value, note]) =>
    [`- ${code(textOf(value))}`, stringOf(note)?.trim().replace(/\s+/g, ' ')].filter(Boolean).join(': '),
  );
}

/** None unless every alternative is a constant, since a part of the values would read as all of them. */
function constantsOf(document: JsonObject, members: readonly Json[]): (readonly [Json, Json | undefined])[] {
  const schemas = members.map((member) => dereference(document, member) ?? {}).filter(({ type }) => type !== 'null');
  const constants = schemas.flatMap((schema) => {
    const [value, ...others] = schema.const === undefined ? arrayOf(schema.enum) : [schema.const];
    return value === undefined || others.length > 0 ? [] : [[value, schema.description ?? schema.title] as const];
  });
  return constants.length === schemas.length ? constants : [];
}

const textOf = (value: Json): string => (typeof value === 'string' ? value : toJson(value));

/** A Markdown code span, which a backtick or a line break in the text cannot end. */
function code(text: string): string {
  const longest = (text.match(/`+/g) ?? []).reduce((length, run) => Math.max(length, run.length), 0);
  const fence = '`'.repeat(longest + 1);
  const padding = longest > 0 || text === '' ? ' ' : '';
  return fence + padding + text.replace(/[\r\n]+/g, ' ') + padding + fence;
}
