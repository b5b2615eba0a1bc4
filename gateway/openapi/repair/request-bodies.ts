import { arrayOf, isObject, type JsonObject, objectEntries, objectOf } from '../json.js';
import { shareLargeSchema } from '../model/components.js';
import type { Findings } from '../model/findings.js';
import { FORM } from '../model/media-type.js';
import { declaredParameters, operationsIn } from '../model/operations.js';
import { copyOf, isEmpty, takeFrom } from '../model/tree.js';
import { isExtension, walkerOf } from '../model/walk.js';
import { dereference } from '../pointer.js';

const MULTIPART = 'multipart/form-data';
const walkPathItems = walkerOf('PathItem');

/** The media types that a Swagger 2.0 operation consumes. */
export type Consumes = ReadonlyMap<JsonObject, readonly string[]>;

const isFormType = (type: string): boolean => /^\s*multipart\/|x-www-form-urlencoded/i.test(type);

function isBodyParameter(parameter: JsonObject | undefined): boolean {
  return parameter?.in === 'body' || parameter?.in === 'formData';
}

/** Makes a request body of each operation's parameters that are `in: formData` or `in: body`. */
export function gatherRequestBodies(document: JsonObject, consumes: Consumes, findings: Findings): void {
  for (const [name, shared] of objectEntries(objectOf(document.components).parameters)) {
    if (isBodyParameter(shared)) shareLargeSchema(document, shared, name);
  }
  walkPathItems(document, (pathItem) => gatherIn(document, pathItem, consumes, findings));
  removeSharedBodyParameters(document);
}

function gatherIn(document: JsonObject, pathItem: JsonObject, consumes: Consumes, findings: Findings): void {
  const operations = operationsIn('', pathItem);
  for (const documented of operations) {
    const { operation } = documented;
    const parameters = declaredParameters(document, documented)
      .map((parameter) => objectOf(dereference(document, parameter)))
      .filter(isBodyParameter)
      .map(copyOf);
    if (parameters.length === 0) continue;
    const fields = parameters.filter((parameter) => parameter.in === 'formData');
    const flaw = flawOf(parameters.length, fields.length, consumes.get(operation));
    if (flaw) findings.note('invalid-field', `The parameter "${parameters[0]?.name}"`, flaw);
    if (operation.requestBody !== undefined) operation['x-unused-body-parameters'] = parameters;
    else if (fields.length > 0) operation.requestBody = formBody(parameters, consumes.get(operation) ?? []);
    else operation.requestBody = plainBody(operation, parameters, consumes.get(operation) ?? []);
  }
  for (const holder of [pathItem, ...operations.map(({ operation }) => operation)]) {
    const stated = arrayOf(holder.parameters);
    const kept = stated.filter((parameter) => !isBodyParameter(dereference(document, parameter)));
    if (kept.length > 0) holder.parameters = kept;
    else if (stated.length > 0) delete holder.parameters;
  }
}

/** Only a Swagger 2.0 operation has `consumes`. */
function flawOf(parameters: number, fields: number, consumes: readonly string[] | undefined): string | undefined {
  if (!consumes) return 'OpenAPI 3 has a request body for it';
  if (fields === 0) return parameters > 1 ? 'an operation has one body, so only the first counts' : undefined;
  if (fields < parameters) return 'a body cannot stand beside form fields, so it becomes one of them';
  const isMislabelled = consumes.length > 0 && !consumes.some(isFormType);
  return isMislabelled ? `form fields cannot be sent as ${consumes[0]}, so a form's media type stands in` : undefined;
}

function removeSharedBodyParameters(document: JsonObject): void {
  const shared = objectOf(objectOf(document.components).parameters);
  const bodies = objectEntries(shared).filter(([, parameter]) => isBodyParameter(dereference(document, parameter)));
  for (const [name] of bodies) delete shared[name];
  if (bodies.length > 0 && isEmpty(shared)) delete objectOf(document.components).parameters;
}

function plainBody(
  operation: JsonObject,
  [body = {}, ...surplus]: JsonObject[],
  consumes: readonly string[],
): JsonObject {
  if (surplus.length > 0) operation['x-unused-body-parameters'] = surplus;
  const mediaType = takeFrom(body, (key) => /^(?:schema|examples?)$/.test(key));
  const types = consumes.length > 0 ? consumes : ['application/json'];
  return {
    ...takeFrom(body, (key) => key === 'description' || key === 'required' || isExtension(key)),
    content: body.content ?? Object.fromEntries(types.map((type) => [type, copyOf(mediaType)])),
  };
}

function formBody(fields: readonly JsonObject[], consumes: readonly string[]): JsonObject {
  const required = [...new Set(fields.filter((field) => field.required === true).map(({ name }) => String(name)))];
  const properties = Object.fromEntries(fields.map((field) => [String(field.name), propertyOf(field)]));
  const schema = { type: 'object', properties, ...(required.length > 0 && { required }) };
  const encoding = fields
    .filter(({ style, explode }) => style !== undefined && explode !== true)
    .map(({ name, style }) => [String(name), { style, explode: false }]);
  const stated = consumes.filter(isFormType);
  const hasFile = Object.values(properties).some(
    ({ format, items }) => (format ?? objectOf(items).format) === 'binary',
  );
  const mediaType = { schema, ...(encoding.length > 0 && { encoding: Object.fromEntries(encoding) }) };
  const types = stated.length > 0 ? stated : [hasFile ? MULTIPART : FORM];
  return {
    content: Object.fromEntries(types.map((type) => [type, copyOf(mediaType)])),
    ...(required.length > 0 && { required: true }),
  };
}

function propertyOf(field: JsonObject): JsonObject {
  const notes = Object.entries(field).filter(([key]) => /^(?:description|example|deprecated|x-.*)$/.test(key));
  return { ...Object.fromEntries(notes), ...(isObject(field.schema) ? field.schema : {}) };
}
