import type { JsonObject } from '../../openapi/json.js';
import type { IndexedOperation } from '../../openapi/operation-index.js';
import type { ServiceIndex } from '../service-index.js';
import { foldedLiterals, isEmpty, isFixed, type PathTemplate, parseTemplate, valuesIn } from './path-template.js';
import { below, folded, segmentsOf } from './spelling.js';

export interface Entry {
  readonly operation: IndexedOperation;
  /** Of the path below the prefix. */
  readonly template: PathTemplate;
  /** Those of the operation's own document. */
  readonly definitions: JsonObject | undefined;
}

/** The operations whose paths differ at most in letter case, empty segments, parameter names, query or fragment. */
export type Leaf = readonly Entry[];

export interface OperationTrie {
  /** Every leaf that a lenient router could take the path for. */
  leavesOf(path: string): Leaf[];
  readonly leaves: readonly Leaf[];
}

interface TrieNode {
  entries?: Entry[];
  fixed?: Map<string, TrieNode>;
  templated?: Map<string, TrieNode>;
  literals?: readonly string[];
  rest?: TrieNode;
}

export function createOperationTrie(index: ServiceIndex, prefix: string): OperationTrie {
  const root: TrieNode = {};
  const leaves = new Set<Leaf>();
  for (const { operations, definitions } of index.documents) {
    for (const operation of operations) {
      const template = parseTemplate(below(prefix, operation.path));
      const node = nodeFor(root, template);
      node.entries ??= [];
      node.entries.push({ operation, template, definitions });
      leaves.add(node.entries);
    }
  }
  return { leaves: [...leaves], leavesOf: (path) => collect(root, segmentsOf(folded(path)), 0, []) };
}

function nodeFor(root: TrieNode, { segments }: PathTemplate): TrieNode {
  let node = root;
  for (const segment of segments.filter((candidate) => !isEmpty(candidate))) {
    if (segment.takesRest) {
      node.rest ??= {};
      return node.rest;
    }
    const literals = foldedLiterals(segment);
    const kind = isFixed(segment) ? 'fixed' : 'templated';
    const key = literals.join('/');
    node[kind] ??= new Map();
    const child = node[kind].get(key) ?? { literals };
    node[kind].set(key, child);
    node = child;
  }
  return node;
}

function collect(node: TrieNode, segments: readonly string[], depth: number, found: Leaf[]): Leaf[] {
  const text = segments[depth];
  if (text === undefined) {
    if (node.entries) found.push(node.entries);
  } else {
    const fixed = node.fixed?.get(text);
    if (fixed) collect(fixed, segments, depth + 1, found);
    for (const child of node.templated?.values() ?? []) {
      if (valuesIn(child.literals ?? [], text)) collect(child, segments, depth + 1, found);
    }
  }
  if (node.rest?.entries) found.push(node.rest.entries);
  return found;
}
