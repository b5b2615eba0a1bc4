import { isObject, type Json, type JsonObject } from '../json.js';
import type { NodeType, Shape } from './node-table.js';
import { NODE_TABLE } from './node-table.js';

export type { NodeType };

/** A node, and where it stands. */
export interface Place {
  readonly type: NodeType;
  readonly node: JsonObject;
  readonly parent?: Place;
  /** The parent's field that holds the node, and the node's key or index if that field is a map or a list. */
  readonly field?: string;
  readonly key?: string;
}

export type Visitor = (node: JsonObject, place: Place) => void;

/** A field's shape, and what the walker needs to know of it, worked out once. */
interface Field {
  readonly shape: Shape;
  /** The type of the nodes in it. */
  readonly holds: NodeType | undefined;
  readonly isOneNode: boolean;
}

interface Layout {
  readonly byName: ReadonlyMap<string, Field>;
  readonly other: Field | undefined;
}

const LAYOUTS = new Map<string, Layout>(
  Object.entries(NODE_TABLE).map(([type, { fields, since31, since32, swagger, others }]) => {
    const named = Object.entries({ ...swagger, ...fields, ...since31, ...since32 });
    const byName = new Map(named.map(([name, shape]) => [name, fieldWith(shape)]));
    return [type, { byName, other: others && fieldWith({ node: others }) }];
  }),
);

export const isExtension = (key: string): boolean => key.startsWith('x-');

/**
 * Visits `root`, taken as a `type`, and every node below it, by position: data and extensions are never entered.
 * A parent comes before its children, which are read after its visit, so a visitor may change them.
 * A `$ref` is visited as the type that it stands for, and is not followed.
 */
export function walk(root: Json | undefined, type: NodeType, visit: Visitor): void {
  if (isObject(root)) descend(rootAt(root, type), visit);
}

/** Makes a walk that visits only nodes of these types, and saves the time of entering what cannot hold any. */
export function walkerOf(...wanted: NodeType[]): (document: JsonObject, visit: Visitor) => void {
  const entered = new Set<string>(wanted);
  for (const inner of entered) {
    for (const [outer, { byName, other }] of LAYOUTS) {
      if ([...byName.values(), other].some((field) => field?.holds === inner)) entered.add(outer);
    }
  }
  return (document, visit) => {
    const visitWanted: Visitor = (node, place) => wanted.includes(place.type) && visit(node, place);
    descend(rootAt(document, 'Document'), visitWanted, entered);
  };
}

function rootAt(node: JsonObject, type: NodeType): Place {
  return { type, node, parent: undefined, field: undefined, key: undefined };
}

/** What a field of such a node holds, in whichever version has the field. */
export function shapeOf(type: NodeType, field: string): Shape | undefined {
  return fieldIn(LAYOUTS.get(type), field)?.shape;
}

/** The keys that lead from the walk's root to the place. */
export function keysOf(place: Place): string[] {
  const keys: string[] = [];
  for (let step: Place | undefined = place; step; step = step.parent) {
    if (step.key !== undefined) keys.push(step.key);
    if (step.field !== undefined) keys.push(step.field);
  }
  return keys.reverse();
}

/** Walks on from a place whose way from the root is known. */
export function descend(place: Place, visit: Visitor, entered?: ReadonlySet<string>): void {
  const { node, type } = place;
  const layout = LAYOUTS.get(type);
  visit(node, place);
  // Every document is walked many times. `for...in` makes no list of keys, but is slow where they are numbers.
  if (type === 'Responses')
    for (const field of Object.keys(node)) enter(place, layout, field, node[field], visit, entered);
  else for (const field in node) enter(place, layout, field, node[field], visit, entered);
}

function enter(
  parent: Place,
  layout: Layout | undefined,
  field: string,
  value: Json | undefined,
  visit: Visitor,
  entered: ReadonlySet<string> | undefined,
): void {
  if (typeof value !== 'object' || value === null) return;
  const known = fieldIn(layout, field);
  const type = known?.holds;
  if (!type || entered?.has(type) === false) return;
  // A list may stand where one node belongs: `items` before JSON Schema 2020-12.
  if (Array.isArray(value)) {
    for (const [at, member] of [...value].entries()) {
      if (isObject(member)) descend({ type, node: member, parent, field, key: String(at) }, visit, entered);
    }
  } else if (known.isOneNode) {
    descend({ type, node: value, parent, field, key: undefined }, visit, entered);
  } else {
    for (const key in value) {
      const member = value[key];
      if (isObject(member)) descend({ type, node: member, parent, field, key }, visit, entered);
    }
  }
}

function fieldIn(layout: Layout | undefined, name: string): Field | undefined {
  return layout?.byName.get(name) ?? (isExtension(name) ? undefined : layout?.other);
}

function fieldWith(shape: Shape): Field {
  return { shape, holds: nodeTypeIn(shape), isOneNode: typeof shape === 'object' && 'node' in shape };
}

function nodeTypeIn(shape: Shape): NodeType | undefined {
  if (typeof shape === 'string' || 'choice' in shape) return undefined;
  if ('node' in shape) return shape.node;
  return nodeTypeIn('list' in shape ? shape.list : shape.map);
}
