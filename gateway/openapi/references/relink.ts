import { isObject, type Json, type JsonObject } from '../json.js';
import { detach } from '../model/tree.js';
import { formatPointer, parsePointer, valueAt } from '../pointer.js';
import { keysOf, type NodeType, type Place, walk } from '../walk.js';
import { createHoister } from './hoist.js';
import { collectReferences, forEachObject, isBareName, pointAt, type Reference, targetKeysOf } from './reference.js';

/** What each pointer led to before a change. */
export type Targets = ReadonlyMap<string, Json>;

export interface Mending {
  /** Where a reference that leads nowhere was meant to lead. */
  guess?(reference: Reference): string[] | undefined;
  /** Makes a valid node of this type from a copy of a value that is about to become a component. */
  adopt?(value: JsonObject, type: NodeType): JsonObject | undefined;
  onDangling?(place: Place, text: string): void;
}

/** Runs a change in place, after which every pointer leads to the same node as before, wherever that now is. */
export function keepingReferences(document: JsonObject, change: () => void, mending: Mending = {}): void {
  const targets = targetsIn(document);
  change();
  relink(document, targets, mending, new Set());
}

function targetsIn(document: JsonObject): Targets {
  const targets = new Map<string, Json>();
  forEachObject(document, (object) => {
    for (const text of Object.values(object)) {
      if (typeof text !== 'string' || !text.startsWith('#/') || targets.has(text)) continue;
      targets.set(text, valueAt(document, parsePointer(text) ?? []) ?? null);
    }
  });
  return targets;
}

function relink(document: JsonObject, targets: Targets, mending: Mending, removed: Set<Json>): void {
  const { moves, dangling } = trace(document, targets, mending, removed);
  for (const [reference, keys] of moves) pointAt(reference, keys);
  if (dangling.length === 0) return;
  // Removing a parameter shifts its neighbours, and may leave further references with nothing to point at.
  const before = targetsIn(document);
  for (const reference of dangling) {
    mending.onDangling?.(reference.place, reference.text);
    isolate(reference, removed);
  }
  relink(document, before, mending, removed);
}

interface Trace {
  readonly moves: [Reference, readonly string[]][];
  readonly dangling: Reference[];
}

function trace(document: JsonObject, targets: Targets, mending: Mending, removed: ReadonlySet<Json>): Trace {
  const places = new Map<Json, Place>();
  const references: Reference[] = [];
  const survey = (root: JsonObject, type: NodeType, keys: readonly string[]): void =>
    walk(root, type, (node, place) => {
      if (keys.length === 0) places.set(node, place);
      collectReferences(place, references);
    });
  survey(document, 'Document', []);
  const hoist = createHoister(document, mending.adopt, survey);
  const closesLoop = createLoopFinder();

  function locate(reference: Reference, stated: string[] | undefined): readonly string[] | undefined {
    const remembered = stated && (targets.get(reference.text) ?? valueAt(document, stated));
    const keys = remembered === undefined || remembered === null ? mending.guess?.(reference) : stated;
    if (!keys) return undefined;
    const current = valueAt(document, keys);
    const target = remembered ?? current;
    if (target === undefined || removed.has(target) || closesLoop(reference, target)) return undefined;
    const place = places.get(target);
    if (place && place.type === (reference.expects ?? place.type)) return current === target ? keys : keysOf(place);
    if (!reference.expects) return current === undefined ? undefined : keys;
    if (typeof target === 'boolean' && current === target && reference.expects === 'Schema') return keys;
    return hoist(target, place, reference.expects, keys);
  }

  const result: Trace = { moves: [], dangling: [] };
  for (const reference of references) {
    const stated = targetKeysOf(reference);
    const keys = locate(reference, stated);
    if (keys && (keys !== stated || isMisspelt(reference))) result.moves.push([reference, keys]);
    else if (!keys && mustResolve(reference)) result.dangling.push(reference);
  }
  result.dangling.push(...linksToNoOperation([...places.values()]));
  return result;
}

/** A pointer is a URI fragment, so a space or a brace in it must be percent-encoded. */
function isMisspelt(reference: Reference): boolean {
  const { text } = reference;
  return !isBareName(reference) && /[^\w#/.~-]/.test(text) && text !== formatPointer(parsePointer(text) ?? []);
}

/** Neither a reference to another document, nor an extension that names a type which has no schema. */
function mustResolve(reference: Reference): boolean {
  return isBareName(reference) ? reference.expects !== undefined : /^(?:#|$)/.test(reference.text);
}

function linksToNoOperation(places: readonly Place[]): Reference[] {
  const known = new Set(places.filter(({ type }) => type === 'Operation').map(({ node }) => node.operationId));
  return places.flatMap((place) => {
    const text = place.node.operationId;
    if (place.type !== 'Link' || typeof text !== 'string' || known.has(text)) return [];
    return [{ place, holder: place.node, field: 'operationId', text, expects: 'Operation', takesName: false }];
  });
}

/** Finds the `$ref` that would complete a ring of nothing but `$ref`s. */
function createLoopFinder(): (reference: Reference, target: Json) => boolean {
  const next = new Map<Json, Json>();
  return ({ holder, field, expects }, target) => {
    if (field !== '$ref' || !expects || !isObject(target) || target.$ref === undefined) return false;
    let end: Json = target;
    for (let step = next.get(end); step !== undefined; step = next.get(end)) end = step;
    if (end !== holder) next.set(holder, end);
    return end === holder;
  };
}

/** What is left says less, but nothing untrue: any value, a reply with no known body, one parameter fewer. */
function isolate({ place, holder, field, expects }: Reference, removed: Set<Json>): void {
  delete holder[field];
  if (expects === 'Response') holder.description ??= '';
  else if (expects === 'RequestBody') holder.content = { '*/*': {} };
  else if (expects === 'Header') holder.schema = {};
  if (expects === 'Response' || expects === 'RequestBody' || expects === 'Header') delete holder.summary;
  else if (expects && expects !== 'Schema' && expects !== 'PathItem' && expects !== 'MediaType') {
    removed.add(place.node);
    detach(place);
  }
}
