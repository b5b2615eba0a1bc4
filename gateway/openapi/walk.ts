import { isObject, type Json, type JsonObject } from './json.js';
import { NODE_TABLE } from './model/node-table.js';
import type { NodeType, Shape } from './model/shape.js';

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

const FIELDS = new Map(
  Object.entries(NODE_TABLE).map(([type, { fields, since31, since32, swagger }]) => [
    type,
    new Map(Object.entries({ ...swagger, ...fields, ...since31, ...since32 })),
  ]),
);

export const isExtension = (key: string): boolean => key.startsWith('x-');

/**
 * Visits `root`, taken as a `type`, and every node below it, by position: data and extensions are never entered.
 * A parent comes before its children, which are read after its visit, so a visitor may change them.
 * A `$ref` is visited as the type that it stands for, and is not followed.
 */
export function walk(root: Json | undefined, type: NodeType, visit: Visitor): void {
  if (isObject(root)) descend({ type, node: root }, visit);
}

/** What a field of such a node holds, in whichever version has the field. */
export function shapeOf(type: NodeType, field: string): Shape | undefined {
  const { others } = NODE_TABLE[type];
  return FIELDS.get(type)?.get(field) ?? (others && !isExtension(field) ? { node: others } : undefined);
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
export function descend(place: Place, visit: Visitor): void {
  visit(place.node, place);
  for (const field of Object.keys(place.node)) {
    const value = place.node[field];
    if (typeof value !== 'object' || value === null) continue;
    const shape = shapeOf(place.type, field);
    const type = shape && nodeTypeIn(shape);
    if (!type) continue;
    // A list may stand where one node belongs: `items` before JSON Schema 2020-12.
    if (isObject(value) && typeof shape === 'object' && 'node' in shape) {
      descend({ type, node: value, parent: place, field }, visit);
      continue;
    }
    for (const [key, member] of Object.entries(value)) {
      if (isObject(member)) descend({ type, node: member, parent: place, field, key }, visit);
    }
  }
}

function nodeTypeIn(shape: Shape): NodeType | undefined {
  if (typeof shape === 'string' || 'choice' in shape) return undefined;
  if ('node' in shape) return shape.node;
  return nodeTypeIn('list' in shape ? shape.list : shape.map);
}
