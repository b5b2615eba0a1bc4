import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import type { Loose } from './openapi.js';

// These checks share no code with the gateway, so that a fault there cannot hide itself here.

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace', 'query'];
const DATA = /^(?:example|default|enum|const|value|dataValue|x-example|x-default|x-const|x-enum)$/;
const NAMED =
  /^(?:properties|patternProperties|dependentSchemas|\$defs|definitions|schemas|responses|parameters|examples|requestBodies|headers|securitySchemes|links|callbacks|pathItems|mediaTypes|webhooks|content|encoding|additionalOperations)$/;

const official = new Validator();
const ajv = new Ajv2020({ strict: false, validateFormats: false });

export const isRecord = (value: Loose) => typeof value === 'object' && value !== null && !Array.isArray(value);

export const withDoubles = (value: Loose): Loose =>
  JSON.parse(JSON.stringify(value, (_key, member) => (typeof member === 'bigint' ? Number(member) : member)));

export function lookUp(document: Loose, pointer: string): Loose {
  const keys = decodeURIComponent(pointer).split('/').slice(1);
  const step = (node: Loose, key: string) =>
    node instanceof Object && Object.hasOwn(node, key) ? node[key] : undefined;
  return keys.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~')).reduce(step, document);
}

export function resolved(document: Loose, node: Loose): Loose {
  let current = node;
  for (let hops = 0; typeof current?.$ref === 'string' && hops < 100; hops++) {
    current = current.$ref.startsWith('#') ? lookUp(document, current.$ref) : undefined;
  }
  return current;
}

export function operationsIn(document: Loose, field = 'paths') {
  return Object.entries<Loose>(document[field] ?? {}).flatMap(([path, stated]) => {
    const item = path.startsWith('x-') ? {} : { ...resolved(document, stated), ...stated };
    const entries = [
      ...METHODS.map((method) => [method, item[method]]),
      ...Object.entries(item.additionalOperations ?? {}),
    ];
    return entries
      .filter(([, each]) => isRecord(each))
      .map(([method, operation]) => ({ path, method, item, operation }));
  });
}

/** Every way in which the document is not valid: by the official schema, and by the rules that no schema can state. */
export function faultsOf(source: Loose): string[] {
  const document = withDoubles(source);
  const validate = official.getAjvValidator(document.openapi.slice(0, 3));
  if (!validate(document)) return validate.errors.map((error: Loose) => `${error.instancePath} ${error.message}`);
  const faults: string[] = [];
  const ids = new Set<string>();
  visit(document, '#', false, (node, where) => {
    faults.push(...danglingIn(document, node).map((text) => `${where}: ${text} dangles`));
    if (!where.includes('/x-')) faults.push(...schemaFaultsIn(document, node, where));
  });
  for (const { path, method, item, operation } of operationsIn(document)) {
    const where = `${method} ${path}`;
    if (ids.has(operation.operationId)) faults.push(`${where}: its operationId is repeated`);
    if (operation.operationId) ids.add(operation.operationId);
    faults.push(...parameterFaultsIn(document, path, item, operation).map((fault) => `${where}: ${fault}`));
    for (const name of (operation.security ?? document.security ?? []).flatMap(Object.keys)) {
      if (!Object.hasOwn(document.components?.securitySchemes ?? {}, name)) faults.push(`${where}: no scheme ${name}`);
    }
  }
  return faults;
}

function visit(node: Loose, where: string, holdsNames: boolean, check: (node: Loose, where: string) => void) {
  if (typeof node !== 'object' || node === null) return;
  if (!holdsNames && isRecord(node)) check(node, where);
  for (const [key, member] of Object.entries(node)) {
    const isData = DATA.test(key) || (key === 'examples' && Array.isArray(member));
    if (holdsNames || !isData) visit(member, `${where}/${key}`, !holdsNames && NAMED.test(key), check);
  }
}

function danglingIn(document: Loose, node: Loose): string[] {
  const mapped = Object.values<Loose>(isRecord(node.discriminator?.mapping) ? node.discriminator.mapping : {});
  return [node.$ref, node.operationRef, ...mapped].filter(
    (text) => typeof text === 'string' && text.startsWith('#/') && lookUp(document, text) === undefined,
  );
}

/** From 3.1 on, the official schema does not look inside a Schema Object. */
function schemaFaultsIn(document: Loose, node: Loose, where: string): string[] {
  if (document.openapi.startsWith('3.0')) return [];
  const isHolder =
    /\/(?:content|parameters|headers)\/(?:[^/]+\/)?[^/]+$/.test(where) && !/\/(?:schemas?|links)\//.test(where);
  const schemas = where === '#/components' ? Object.values(node.schemas ?? {}) : isHolder ? [node.schema ?? {}] : [];
  const isValid = ajv.getSchema('https://json-schema.org/draft/2020-12/schema');
  return schemas.flatMap((schema) => (isValid?.(schema) ? [] : [`${where}: ${ajv.errorsText(isValid?.errors)}`]));
}

function parameterFaultsIn(document: Loose, path: string, item: Loose, operation: Loose): string[] {
  const lists: Loose[][] = [item, operation].map(({ parameters = [] }) =>
    parameters.map((each: Loose) => resolved(document, each)),
  );
  if (lists.flat().includes(undefined)) return [];
  const keys = lists.map((list) => list.map((each) => `${each.in} ${each.name}`));
  const named = new Set([...path.matchAll(/\{([^{}]+)\}/g)].map(([, name]) => `path ${name}`));
  const declared = new Set(keys.flat().filter((key) => key.startsWith('path ')));
  return [
    ...keys.filter((list) => new Set(list).size < list.length).map(() => 'a parameter is repeated'),
    ...[...named].filter((key) => !declared.has(key)).map((key) => `${key} is not declared`),
    ...[...declared].filter((key) => !named.has(key)).map((key) => `${key} is not in the path`),
  ];
}
