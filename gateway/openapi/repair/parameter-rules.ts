import { isObject, type JsonObject, objectOf, stringOf } from '../json.js';
import { createNamer } from '../model/names.js';
import { isEmpty, renameKeys, takeFrom } from '../model/tree.js';
import { hasAll, prefer, report, type Site, setAside, supply } from './site.js';

/** `body` and `formData` are Swagger 2.0's. They pass here, and become a request body once references are sound. */
const STYLES: ReadonlyMap<string, readonly string[]> = new Map([
  ['path', ['simple', 'matrix', 'label']],
  ['query', ['form', 'spaceDelimited', 'pipeDelimited', 'deepObject']],
  ['header', ['simple']],
  ['cookie', ['form', 'cookie']],
  ['querystring', []],
  ['body', []],
  ['formData', ['form', 'spaceDelimited', 'pipeDelimited']],
]);

const SCHEMA_KEYWORD =
  /^(?:type|format|items|enum|default|pattern|multipleOf|uniqueItems|(?:exclusiveM|m)(?:ax|in)imum|m(?:ax|in)(?:Length|Items))$/;

const NOT_IN_TOKEN = /[^\w!#$%&'*+.^`|~-]+/g;

/** Swagger 2.0 writes these on the parameter itself. */
export const isSchemaKeyword = (key: string): boolean => SCHEMA_KEYWORD.test(key);

export function gatherSchemaKeywords(node: JsonObject, site: Site): void {
  if (node.schema !== undefined || node.content !== undefined) return;
  const schema = takeFrom(node, isSchemaKeyword);
  if (isEmpty(schema)) return;
  node.schema = schema;
  report(site, 'unknown-field', 'keywords that belong under "schema" are moved there');
}

export function repairParameter(node: JsonObject, site: Site): boolean {
  if (node.in === 'body') node.name ??= 'body';
  if (!hasAll(site, 'name')) return false;

  supply(site, 'in', 'query');
  const stated = String(node.in).toLowerCase();
  const location = [...STYLES.keys()].find((name) => name.toLowerCase() === stated);
  const isMisnamed = location === 'path' && !/^[^{}]+$/.test(String(node.name));
  if (!location || isMisnamed || (location === 'querystring' && (site.minor < 2 || !node.content))) {
    report(site, 'invalid-field', `no parameter "${node.name}" can be in "${node.in}", so it is left out`);
    return false;
  }
  node.in = location;
  if (location === 'path' && node.required !== true) {
    node.required = true;
    report(site, 'path-parameter', 'a path parameter is always required');
  }
  if (location === 'header') node.name = headerName(String(node.name), site);
  if (location !== 'query') delete node.allowEmptyValue;
  if (location !== 'query' && (site.minor < 2 || location === 'header' || node.style === 'cookie')) {
    delete node.allowReserved;
  }
  repairSerialization(node, location, site);
  return true;
}

export function repairHeader(node: JsonObject, site: Site): void {
  repairSerialization(node, 'header', site);
}

export function repairHeaderNames({ headers }: JsonObject, site: Site): void {
  if (!isObject(headers)) return;
  const legal = new Set(Object.keys(headers).filter((name) => name === tokenOf(name)));
  if (legal.size === Object.keys(headers).length) return;
  const freeName = createNamer(legal);
  renameKeys(headers, (name) => (legal.has(name) ? name : freeName(headerName(name, site))));
}

function tokenOf(name: string): string {
  return name.trim().replace(NOT_IN_TOKEN, '-') || '-';
}

/** RFC 9110, 5.1: no other name can be sent. */
function headerName(name: string, site: Site): string {
  const token = tokenOf(name);
  if (token !== name) report(site, 'illegal-name', `"${name}" cannot be a header's name, and becomes "${token}"`);
  return token;
}

function repairSerialization(node: JsonObject, location: string, site: Site): void {
  const [mediaType, ...others] = Object.entries(objectOf(node.content));
  if (!mediaType) delete node.content;
  else if (others.length > 0) {
    setAside(site, 'content', 'takes one media type');
    node.content = Object.fromEntries([mediaType]);
  }
  if (location === 'querystring') prefer(site, 'content', 'schema');
  prefer(site, 'schema', 'content');
  prefer(site, 'examples', 'example');
  if (node.content === undefined) supply(site, 'schema', {});
  else {
    for (const field of ['style', 'explode', 'allowReserved']) delete node[field];
    if (site.minor < 2) for (const field of ['example', 'examples']) prefer(site, 'content', field);
  }
  const style = stringOf(node.style);
  if (style && (!STYLES.get(location)?.includes(style) || (style === 'cookie' && site.minor < 2))) {
    setAside(site, 'style', `cannot be "${style}" in a ${location}`);
  }
}
