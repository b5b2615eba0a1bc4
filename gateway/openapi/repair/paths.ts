import { arrayOf, isObject, type JsonObject, objectOf } from '../json.js';
import { operationsIn, pathItemsOf, resolvedParameters } from '../model/operations.js';
import { joinPathItems, templateNamesOf } from '../model/path-keys.js';
import { copyOf, takeFrom } from '../model/tree.js';
import { dereference } from '../pointer.js';
import { isExtension } from '../walk.js';
import type { Findings } from './findings.js';

/** RFC 6570's query expansion, which springfox and Spring HATEOAS write: `/pets{?age,name}`. */
const QUERY_TEMPLATE = /\{[?&]([^{}]*)\}/g;

/** A router's own syntax around a name: `{id:\d{3}}`, `{name=shelves/*}`, `{*rest}`, `{id?}`. */
const ROUTER_TEMPLATE = /\{[*+]{0,2}([\w.-]+)(?:[:=](?:[^{}]|\{[^{}]*\})*|\?|\*\d*|\+)?\}/g;

export function repairPaths(document: JsonObject, findings: Findings): void {
  const items = pathItemsOf(document).map(([key, item]) => {
    const plain = plainKey(document, key, item);
    if (plain !== key) findings.note('path-key', key, `the path is documented as ${plain}`);
    declareQueryTemplate(document, key, item);
    matchPathParameters(document, plain, item, findings);
    return [plain, item, key] as const;
  });
  const extensions = takeFrom(objectOf(document.paths), isExtension);
  document.paths = { ...joinPathItems(document, items, (key) => noteClash(findings, key)), ...extensions };
}

export function noteClash(findings: Findings, key: string): void {
  findings.note('path-clash', key, 'two entries of the document come to this path, so a "#" suffix tells them apart');
}

function plainKey(document: JsonObject, key: string, item: JsonObject): string {
  const parameters = operationsIn(key, item).flatMap((documented) => resolvedParameters(document, documented));
  const declared = new Set(parameters.filter((each) => each.in === 'path').map(({ name }) => name));
  const plain = key
    .replace(QUERY_TEMPLATE, '')
    .replace(ROUTER_TEMPLATE, (template, name) => (declared.has(template.slice(1, -1)) ? template : `{${name}}`))
    .replace(/(?<=\/):([\w-]+)(?=\/|$)/g, (segment, name) => (declared.has(name) ? `{${name}}` : segment));
  return plain.startsWith('/') ? plain : `/${plain}`;
}

function declareQueryTemplate(document: JsonObject, key: string, item: JsonObject): void {
  const names = [...key.matchAll(QUERY_TEMPLATE)].flatMap(([, list = '']) => list.match(/[^,*]+/g) ?? []);
  for (const documented of names.length > 0 ? operationsIn(key, item) : []) {
    const declared = new Set(
      resolvedParameters(document, documented).flatMap((each) => (each.in === 'path' ? [] : each.name)),
    );
    for (const name of new Set(names)) if (!declared.has(name)) addParameter(documented.operation, name, 'query');
  }
}

/** Leaves each operation with exactly the path parameters that its key names. */
export function matchPathParameters(document: JsonObject, key: string, item: JsonObject, findings: Findings): void {
  const names = templateNamesOf(key);
  const operations = operationsIn(key, item);
  for (const holder of [item, ...operations.map(({ operation }) => operation)]) {
    const surplus = arrayOf(holder.parameters).filter((parameter) => {
      const resolved = dereference(document, parameter);
      if (resolved?.in !== 'path' || names.includes(String(resolved.name))) return false;
      findings.note(
        'path-parameter',
        key,
        `the path does not name the parameter "${resolved.name}", which is left out`,
      );
      return true;
    });
    if (surplus.length === 0) continue;
    holder.parameters = arrayOf(holder.parameters).filter((parameter) => !surplus.includes(parameter));
    holder['x-unused-path-parameters'] = surplus.map((each) => copyOf(dereference(document, each) ?? {}));
  }
  for (const documented of operations) {
    const parameters = resolvedParameters(document, documented);
    const declared = [item, documented.operation].flatMap((holder) => arrayOf(holder.parameters)).filter(isObject);
    // A parameter in another document may be the one that seems to be missing.
    if (declared.some((parameter) => !dereference(document, parameter))) continue;
    for (const name of names) {
      if (parameters.some((each) => each.in === 'path' && each.name === name)) continue;
      findings.note('path-parameter', key, `the parameter "${name}" is not declared, and is taken for a string`);
      addParameter(documented.operation, name, 'path');
    }
  }
}

function addParameter(operation: JsonObject, name: string, location: 'path' | 'query'): void {
  const parameter = { name, in: location, required: location === 'path', schema: { type: 'string' } };
  operation.parameters = [...arrayOf(operation.parameters), parameter];
}
