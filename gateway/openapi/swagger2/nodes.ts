import { arrayOf, isObject, type JsonObject, objectOf, setOwn, stringOf, stringsOf } from '../json.js';
import { childOf, copyValue, takeFrom } from '../model/tree.js';
import { isSchemaKeyword } from '../repair/parameter-rules.js';

const STYLES: ReadonlyMap<string, JsonObject> = new Map([
  ['csv', { style: 'form', explode: false }],
  ['ssv', { style: 'spaceDelimited', explode: false }],
  ['pipes', { style: 'pipeDelimited', explode: false }],
  ['multi', { style: 'form', explode: true }],
]);

const FLOWS: ReadonlyMap<string, string> = new Map([
  ['application', 'clientCredentials'],
  ['accessCode', 'authorizationCode'],
]);

/** Swagger 2.0 documents use these extensions for what only 3.0 has words for. */
function adoptExtensions(node: JsonObject, ...fields: string[]): void {
  for (const field of fields) {
    if (node[`x-${field}`] === undefined || node[field] !== undefined) continue;
    node[field] = node[`x-${field}`];
    delete node[`x-${field}`];
  }
}

export function convertSchema(schema: JsonObject): void {
  adoptExtensions(schema, 'nullable', 'oneOf', 'anyOf', 'not');
  if (isObject(schema['x-discriminator'])) {
    delete schema.discriminator;
    adoptExtensions(schema, 'discriminator');
  }
  const propertyName = stringOf(schema.discriminator);
  if (propertyName) schema.discriminator = { propertyName };
  if (schema.type === 'file') Object.assign(schema, { type: 'string', format: 'binary' });
  // 3.0 cannot say how the items of an inner array are joined.
  if (schema.collectionFormat !== undefined) schema['x-collectionFormat'] = schema.collectionFormat;
  delete schema.collectionFormat;
}

/** Also for a response's header. */
export function convertParameter(parameter: JsonObject): void {
  adoptExtensions(parameter, 'example', 'deprecated');
  const keywords = takeFrom(parameter, (key) => isSchemaKeyword(key) || key === 'x-nullable');
  const { collectionFormat } = takeFrom(parameter, (key) => key === 'collectionFormat');
  if (parameter.in === 'body') convertBody(parameter, keywords);
  else if (!isObject(parameter.schema)) parameter.schema = { type: 'string', ...keywords };
  else if (parameter.schema.$ref === undefined) Object.assign(parameter.schema, { ...keywords, ...parameter.schema });
  if (parameter.in === 'body' || objectOf(parameter.schema).type !== 'array') return;
  const format = stringOf(collectionFormat) ?? 'csv';
  const style = parameter.in === 'query' || parameter.in === 'formData' ? STYLES.get(format) : undefined;
  if (style) Object.assign(parameter, style);
  else if (format !== 'csv') parameter['x-collectionFormat'] = format;
}

function convertBody(parameter: JsonObject, keywords: JsonObject): void {
  parameter.schema ??= keywords;
  if (isObject(parameter.schema) && keywords['x-nullable'] === true) parameter.schema['x-nullable'] ??= true;
}

export function convertResponse(response: JsonObject, produces: readonly string[]): void {
  const { schema, examples } = takeFrom(response, (key) => key === 'schema' || key === 'examples');
  const types = schema === undefined || schema === null ? [] : produces.length > 0 ? produces : ['*/*'];
  for (const [at, type] of [...new Set(types)].entries()) {
    setOwn(childOf(response, 'content'), type, { schema: at === 0 ? schema : copyValue(schema ?? null) });
  }
  for (const [type, example] of Object.entries(objectOf(examples))) {
    if (!type.includes('/')) response['x-examples'] ??= examples;
    else childOf(childOf(response, 'content'), type).example = example;
  }
  if (!isObject(examples) && arrayOf(examples).length > 0) response['x-examples'] ??= examples;
}

export function convertSecurityScheme(scheme: JsonObject): void {
  if (scheme.type === 'basic') Object.assign(scheme, { type: 'http', scheme: 'basic' });
  if (scheme.type !== 'oauth2' || typeof scheme.flow !== 'string') return;
  const name = FLOWS.get(scheme.flow) ?? scheme.flow;
  const flow = takeFrom(scheme, (key) => /^(?:authorizationUrl|tokenUrl|scopes)$/.test(key));
  if (!isObject(flow.scopes)) flow.scopes = Object.fromEntries(stringsOf(flow.scopes).map((scope) => [scope, '']));
  delete scheme.flow;
  scheme.flows = { [name]: flow };
}
