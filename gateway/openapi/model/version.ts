import type { JsonObject } from '../json.js';
import { NODE_TABLE } from './node-table.js';
import type { NodeType, Shape } from './shape.js';

/** The `x` of OpenAPI 3.x. */
export type Minor = 0 | 1 | 2;

/** Swagger 2.0 counts as 3.0, which it becomes. */
export function minorOf(document: JsonObject): Minor {
  const version = String(document.openapi);
  if (version.startsWith('3.2')) return 2;
  return version.startsWith('3.1') ? 1 : 0;
}

/** What the field holds in this version, if the version has it. */
export function shapeIn(minor: Minor, type: NodeType, field: string): Shape | undefined {
  const { fields, since31, since32 } = NODE_TABLE[type];
  if (Object.hasOwn(fields, field)) return fields[field];
  if (minor >= 1 && since31 && Object.hasOwn(since31, field)) return since31[field];
  return minor >= 2 && since32 && Object.hasOwn(since32, field) ? since32[field] : undefined;
}

/** Where under `components` this version keeps such nodes, if it does. */
export function sectionIn(minor: Minor, type: NodeType): string | undefined {
  const { section } = NODE_TABLE[type];
  return section && shapeIn(minor, 'Components', section) ? section : undefined;
}
