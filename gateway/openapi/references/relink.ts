import { isObject, type Json, type JsonObject } from '../json.js';
import { detach } from '../model/tree.js';
import { descend, keysOf, type NodeType, type Place } from '../model/walk.js';
import { formatPointer, parsePointer, valueAt } from '../pointer.js';
import { createHoister } from './hoist.js';
import {
  collectReferences,
  forEachObject,
  isBareName,
  pointAt,
  pointsOnlyAtComponents,
  type Reference,
  targetKeysOf,
} from './reference.js';

/**
 * Runs a change in place, after which every pointer leads to the same node as before, wherever that now is.
 * A target that has left the document becomes a component, and a reference with no target is removed.
 */
export function keepingReferences(document: JsonObject, change: () => void, hooks: RelinkHooks = {}): void {
  let before: PointerSteps = pointerStepsIn(document);
  change();
  const removed = new Set<Json>();
  for (;;) {
    const { moves, dangling } = planRelink(document, before, hooks, removed);
    for (const [reference, keys] of moves) pointAt(reference, keys);
    if (dangling.length === 0) return;
    // Removing a parameter shifts its neighbours, and may leave further references with nothing to point at.
    before = pointerStepsIn(document);
    for (const reference of dangling) {
      hooks.onDangling?.(reference.place, reference.text);
      removeDangling(reference, removed);
    }
  }
}

/**
 * As `keepingReferences`, for sound references and a change that keeps every component and operationId.
 * Only pointers into other places can break then, and most documents have none, so this is much faster.
 */
export function keepingDeepReferences(document: JsonObject, change: () => void, hooks?: RelinkHooks): void {
  if (pointsOnlyAtComponents(document)) change();
  else keepingReferences(document, change, hooks);
}

/** Leaves a valid node that says nothing untrue: a schema takes any value, a reply has no known body, a parameter goes. */
function removeDangling({ place, holder, field, expects }: Reference, removed: Set<Json>): void {
  delete holder[field];
  if (!expects || expects === 'Schema' || expects === 'PathItem') return;
  delete holder.summary;
  if (expects === 'Response') holder.description ??= '';
  else if (expects === 'RequestBody') holder.content = { '*/*': {} };
  else if (expects === 'Header') holder.schema = {};
  else if (expects !== 'MediaType') {
    removed.add(place.node);
    detach(place);
  }
}

/** For each pointer that resolved before a change, the value that each of its keys led to. */
type PointerSteps = ReadonlyMap<string, readonly Json[]>;

export interface RelinkHooks {
  /** Where a reference that leads nowhere was meant to lead. */
  guess?(reference: Reference): string[] | undefined;
  /** Makes a valid node of this type from a copy of a value that is about to become a component. */
  makeValid?(value: JsonObject, type: NodeType): JsonObject | undefined;
  onDangling?(place: Place, text: string): void;
  /** There is a reference to another document. */
  onExternal?(): void;
}

interface RelinkPlan {
  readonly moves: [Reference, readonly string[]][];
  readonly dangling: Reference[];
}

/** Covers any text that looks like a pointer: until a document is repaired, its references cannot be told by position. */
function pointerStepsIn(document: JsonObject): PointerSteps {
  const before = new Map<string, Json[]>();
  forEachObject(document, (object) => {
    for (const key in object) {
      const text = object[key];
      if (typeof text === 'string' && text.startsWith('#/') && !before.has(text))
        before.set(text, stepsOf(document, text));
    }
  });
  return before;
}

function stepsOf(document: JsonObject, pointer: string): Json[] {
  const steps: Json[] = [];
  let value: Json | undefined = document;
  for (const key of parsePointer(pointer) ?? []) {
    value = valueAt(value, [key]);
    if (value === undefined || value === null) return [];
    steps.push(value);
  }
  return steps;
}

/** Finds where each reference must point now. It adds components where it has to, but rewrites no reference. */
function planRelink(
  document: JsonObject,
  before: PointerSteps,
  hooks: RelinkHooks,
  removed: ReadonlySet<Json>,
): RelinkPlan {
  const places = new Map<Json, Place>();
  const references: Reference[] = [];
  const indexFrom = (start: Place): void =>
    descend(start, (node, place) => {
      places.set(node, place);
      collectReferences(place, references);
    });
  indexFrom({ type: 'Document', node: document });
  const hoist = createHoister(document, hooks.makeValid, indexFrom);
  const closesLoop = createLoopFinder();

  function locateNode(reference: Reference, expects: NodeType, stated: string[] | undefined): string[] | undefined {
    const known = stated && (before.get(reference.text)?.at(-1) ?? valueAt(document, stated));
    const keys = known === undefined ? hooks.guess?.(reference) : stated;
    const current = keys && valueAt(document, keys);
    const target = known ?? current;
    if (!keys || target === undefined || removed.has(target) || closesLoop(reference, target)) return undefined;
    const place = places.get(target);
    if (place?.type === expects) return current === target ? keys : keysOf(place);
    if (typeof target === 'boolean' && current === target && expects === 'Schema') return keys;
    return hoist(target, place, expects, keys);
  }

  /** A target that is no node, such as a part of an extension, is found through the nearest node that holds it. */
  function locateValue({ text }: Reference, stated: string[]): string[] | undefined {
    const steps = before.get(text) ?? [];
    const at = steps.findLastIndex((value) => places.has(value));
    const place = places.get(steps[at] ?? null);
    const moved = place && [...keysOf(place), ...stated.slice(at + 1)];
    return [moved, stated].find((keys) => keys && valueAt(document, keys) !== undefined);
  }

  const result: RelinkPlan = { moves: [], dangling: [] };
  for (const reference of references) {
    const { expects } = reference;
    const stated = targetKeysOf(reference);
    if (!stated) hooks.onExternal?.();
    const keys = expects ? locateNode(reference, expects, stated) : stated && locateValue(reference, stated);
    if (keys && (keys !== stated || needsEncoding(reference))) result.moves.push([reference, keys]);
    else if (!keys && mustResolve(reference, before)) result.dangling.push(reference);
  }
  return { ...result, dangling: result.dangling.concat(linksToNoOperation([...places.values()])) };
}

/** A pointer is a URI fragment, so a space or a brace in it must be percent-encoded. */
function needsEncoding(reference: Reference): boolean {
  const { text } = reference;
  return !isBareName(reference) && /[^\w#/.~-]/.test(text) && text !== formatPointer(parsePointer(text) ?? []);
}

/** False for a reference to another document, for example data, and for a bare type name in an extension. */
function mustResolve(reference: Reference, before: PointerSteps): boolean {
  if (reference.isInExample) return Boolean(before.get(reference.text)?.length);
  return isBareName(reference) ? reference.expects !== undefined : /^(?:#|$)/.test(reference.text);
}

function linksToNoOperation(places: readonly Place[]): Reference[] {
  if (!places.some(({ type }) => type === 'Link')) return [];
  const known = new Set(places.filter(({ type }) => type === 'Operation').map(({ node }) => node.operationId));
  return places.flatMap((place) => {
    const text = place.node.operationId;
    if (place.type !== 'Link' || typeof text !== 'string' || known.has(text)) return [];
    return [{ place, holder: place.node, field: 'operationId', text, expects: 'Operation' }];
  });
}

/** Finds the `$ref` that would complete a ring of nothing but `$ref`s. */
function createLoopFinder(): (reference: Reference, target: Json) => boolean {
  const next = new Map<Json, Json>();
  return ({ holder, field }, target) => {
    if (field !== '$ref' || !isObject(target) || target.$ref === undefined) return false;
    let end: Json = target;
    for (let step = next.get(end); step !== undefined; step = next.get(end)) end = step;
    if (end !== holder) next.set(holder, end);
    return end === holder;
  };
}
