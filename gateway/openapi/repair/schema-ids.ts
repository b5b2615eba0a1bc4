import { type JsonObject, setOwn, stringOf } from '../json.js';
import type { Findings } from '../model/findings.js';
import { keysOf, type Place, walk } from '../model/walk.js';
import { formatPointer, parsePointer, valueAt } from '../pointer.js';
import { collectReferences, isBareName, type Reference } from '../references/reference.js';
import { keepAsExtension } from './node-context.js';

/** Stands for the document's own address when it states none. */
const UNKNOWN_BASE = 'https://document.invalid/';

const IDENTIFIERS = ['$id', '$anchor', '$dynamicAnchor'];

const OWN_SCOPE: ReadonlySet<string> = new Set([...IDENTIFIERS, '$dynamicRef', '$defs', 'definitions']);
const FROM_OWN_ROOT = /^#(?:$|\/(?:\$defs|definitions)\/)/;

/**
 * Turns references by `$id`, `$anchor` or `$self` into plain pointers, and retires those identifiers:
 * two services may use the same one, and under an `$id` a pointer would no longer start at the document's root.
 */
export function replaceIdentifiers(document: JsonObject, findings: Findings): void {
  if (!hasScopes(document)) return;
  const bases = new Map<Place | undefined, string>();
  const identified = new Map<string, Place>();
  const dynamicAnchors: string[] = [];
  const dynamicReferences: Place[] = [];
  const references: Reference[] = [];
  walk(document, 'Document', (node, place) => {
    const outer = bases.get(place.parent) ?? UNKNOWN_BASE;
    const id = stringOf(place.type === 'Schema' ? node.$id : place.parent ? undefined : node.$self);
    const [base = outer, idAnchor] = (id === undefined ? outer : (resolve(id, outer) ?? outer)).split('#');
    bases.set(place, base);
    if (base !== outer) identified.set(base, place);
    if (place.type === 'Schema') {
      for (const anchor of [idAnchor, node.$anchor, node.$dynamicAnchor]) {
        if (typeof anchor === 'string' && anchor !== '') identified.set(`${base}#${anchor}`, place);
      }
      if (typeof node.$dynamicAnchor === 'string') dynamicAnchors.push(`#${node.$dynamicAnchor}`);
      if (typeof node.$dynamicRef === 'string' && node.$ref === undefined) {
        dynamicReferences.push(place);
        node.$ref = node.$dynamicRef;
        delete node.$dynamicRef;
      }
      for (const field of IDENTIFIERS) if (node[field] !== undefined) keepAsExtension(node, field);
    }
    collectReferences(place, references);
  });
  for (const place of dynamicReferences) {
    const anchor = String(place.node.$ref).replace(/^[^#]*/, '');
    if (dynamicAnchors.indexOf(anchor) === dynamicAnchors.lastIndexOf(anchor)) continue;
    findings.note('dynamic-ref', place, `"$dynamicRef" is read as a plain reference to the nearest "${anchor}"`);
  }
  for (const reference of references.filter((each) => !isBareName(each))) {
    const { place, holder, field, text } = reference;
    const pointer = identified.size === 0 ? text : pointerFor(text, bases.get(place) ?? UNKNOWN_BASE, identified);
    const meant = reference.expects === 'Schema' ? withinOwnSchema(document, place, pointer) : undefined;
    if (meant) findings.note('dangling-ref', place, `"${text}" is read as ${meant.join('.')}`);
    setOwn(holder, field, meant ? formatPointer(meant) : pointer);
  }
}

/** A schema that was a file of its own, as Pydantic and Zod write them, still takes itself for the root. */
function withinOwnSchema(document: JsonObject, place: Place, pointer: string): string[] | undefined {
  const keys = FROM_OWN_ROOT.test(pointer) ? parsePointer(pointer) : undefined;
  if (!keys || (keys.length > 0 && valueAt(document, keys) !== undefined)) return undefined;
  for (let above = place; above.parent; above = above.parent) {
    if (above.type !== 'Schema') continue;
    const isRoot = keys.length > 0 ? valueAt(above.node, keys) !== undefined : above.parent.type !== 'Schema';
    if (isRoot) return [...keysOf(above), ...keys];
  }
  return undefined;
}

/** Few documents have any, and looking is much cheaper than resolving. */
function hasScopes(document: JsonObject): boolean {
  let isUsed = document.$self !== undefined;
  walk(document, 'Document', (node, { type }) => {
    if (type === 'Schema')
      for (const key in node) isUsed ||= OWN_SCOPE.has(key) || (key === '$ref' && node[key] === '#');
  });
  return isUsed;
}

function pointerFor(text: string, base: string, identified: ReadonlyMap<string, Place>): string {
  const url = resolve(text, base) ?? text;
  const [address = '', fragment = ''] = url.split('#');
  const anchored = identified.get(url) ?? identified.get(`${UNKNOWN_BASE}${text}`);
  if (anchored) return formatPointer(keysOf(anchored));
  const resource = identified.get(address);
  const keys = parsePointer(`#${fragment}`);
  if (resource && keys && valueAt(resource.node, keys) !== undefined) {
    return formatPointer([...keysOf(resource), ...keys]);
  }
  // Authors write pointers from the document's root under an `$id` too.
  return text.startsWith('#') || url.startsWith(UNKNOWN_BASE) ? text : url;
}

function resolve(reference: string, base: string): string | undefined {
  return URL.canParse(reference, base) ? new URL(reference, base).href : undefined;
}
