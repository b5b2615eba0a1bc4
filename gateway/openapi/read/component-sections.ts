import { percentDecoded } from '../../common/percent-decoding.js';
import { type Json, type JsonObject, setOwn } from '../json.js';
import { NODE_TABLE } from '../model/node-table.js';
import { childOf } from '../model/tree.js';
import type { NodeType } from '../model/walk.js';
import type { Target } from './resolver.js';

const SWAGGER_SECTIONS: Readonly<Partial<Record<NodeType, string>>> = {
  Schema: 'definitions',
  Parameter: 'parameters',
  Response: 'responses',
};

/** The keys of the section that holds shared nodes of a type. Undefined if they have to be written in place. */
export function sectionPathOf(document: JsonObject, type: NodeType): string[] | undefined {
  const isSwagger = document.openapi === undefined;
  const section = isSwagger ? SWAGGER_SECTIONS[type] : NODE_TABLE[type].section;
  // Only later versions have sections for these two.
  if (section === undefined || type === 'PathItem' || type === 'MediaType') return undefined;
  return isSwagger ? [section] : ['components', section];
}

/** Keeps a node under its own name, or its file's, and returns the keys that lead to it. */
export function addComponent(
  document: JsonObject,
  sectionPath: readonly string[],
  target: Target,
  node: Json,
): string[] {
  const section = sectionPath.reduce(childOf, document);
  const wanted = target.keys.at(-1) || fileNameOf(target.url);
  let name = wanted;
  for (let count = 2; Object.hasOwn(section, name); count++) name = `${wanted}_${count}`;
  setOwn(section, name, node);
  return [...sectionPath, name];
}

function fileNameOf(url: string): string {
  const name = new URL(url).pathname.split('/').at(-1) ?? '';
  return percentDecoded(name).replace(/\.(json|ya?ml)$/i, '') || 'Shared';
}
