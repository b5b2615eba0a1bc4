import type { Revision } from '../../documents/revision.js';
import type { JsonObject } from '../../openapi/json.js';
import type { IndexedOperation } from '../../openapi/operation-index.js';
import { segmentsOf } from '../../openapi/path-pattern.js';
import {
  endsInParameter,
  filledSegments,
  fits,
  foldedSegment,
  isFixed,
  type PathTemplate,
  type Segment,
  takingRest,
  templateOf,
  valuesIn,
} from './path-template.js';
import { folded } from './spelling.js';

export interface Entry {
  readonly operation: IndexedOperation;
  /** Of the service's own path. */
  readonly template: PathTemplate;
  /** Those of the operation's own document. */
  readonly definitions: JsonObject | undefined;
}

/** The operations whose paths differ at most in letter case, empty segments, parameter names, query or fragment. */
export type Leaf = readonly Entry[];

interface TrieNode {
  entries?: Entry[];
  fixed?: Map<string, TrieNode>;
  /** For a segment that is one parameter and nothing else. */
  parameter?: TrieNode;
  templated?: Map<string, TrieNode>;
  /** By all that is left of a template from its first span on. These nodes have no children. */
  spanning?: Map<string, TrieNode>;
  /** What leads here from the parent, in folded case. */
  readonly segments: readonly Segment[];
}

/** A revision's operations by the segments of their paths. */
export class OperationTrie {
  readonly leaves = new Set<Leaf>();
  readonly #root = nodeOf([]);
  #restRoot: TrieNode | undefined;

  constructor({ documents }: Revision) {
    for (const { operations, definitions } of documents) {
      for (const operation of operations) {
        const template = templateOf(operation.servicePath, operation.spans);
        this.leaves.add(insert(this.#root, { operation, template, definitions }));
      }
    }
  }

  /** Every leaf that a lenient router could take the path for. */
  leavesOf(path: string): Leaf[] {
    return collect(this.#root, segmentsOf(folded(path)), 0, []);
  }

  /** Every leaf that would hold the path if its last parameter took the rest, with templates that say so. */
  leavesAbove(path: string): Leaf[] {
    if (!this.#restRoot) {
      this.#restRoot = nodeOf([]);
      for (const entry of [...this.leaves].flat().filter(({ template }) => endsInParameter(template)))
        insert(this.#restRoot, { ...entry, template: takingRest(entry.template) });
    }
    // `/vault/` lies below `/vault/{key}`, and `/vault` does not.
    const depth = segmentsOf(path).length + (path.endsWith('/') ? 1 : 0);
    const found = collect(this.#restRoot, segmentsOf(folded(path)), 0, []);
    return found.filter(([entry]) => entry && entry.template.segments.length <= depth);
  }

  /**
   * The short way for nearly every request: the one operation that a path of ASCII with no empty segment spells exactly.
   * Undefined also wherever telling that would take a comparison of templates.
   */
  soleEntry(method: string, path: string): Entry | undefined {
    let node: TrieNode | undefined = this.#root;
    let hasRival = false;
    const texts = segmentsOf(path);
    for (const text of texts) {
      if (node.spanning || node.templated) return undefined;
      const fixed: TrieNode | undefined = node.fixed?.get(text) ?? node.fixed?.get(text.toLowerCase());
      // Text beats a parameter, but only if no parameter follows it.
      if (!fixed && hasRival) return undefined;
      hasRival ||= fixed !== undefined && node.parameter !== undefined;
      node = fixed ?? node.parameter;
      if (!node) return undefined;
    }
    let sole: Entry | undefined;
    for (const entry of node.entries ?? []) {
      if (entry.operation.method !== method) continue;
      if (sole) return undefined;
      sole = entry;
    }
    const segments = sole?.template.segments;
    if (node.spanning || segments?.length !== texts.length) return undefined;
    return segments.every((segment, at) => !isFixed(segment) || segment.literals[0] === texts[at]) ? sole : undefined;
  }
}

/** With every field, so that all nodes have one shape. */
const nodeOf = (segments: readonly Segment[]): TrieNode => ({
  segments,
  entries: undefined,
  fixed: undefined,
  parameter: undefined,
  templated: undefined,
  spanning: undefined,
});

function insert(root: TrieNode, entry: Entry): Leaf {
  const all = filledSegments(entry.template).map(foldedSegment);
  let node = root;
  for (const [at, segment] of all.entries()) {
    const kind = segment.span ? 'spanning' : isFixed(segment) ? 'fixed' : 'templated';
    const segments = segment.span ? all.slice(at) : [segment];
    const key = segments.map(({ literals, span }) => literals.join(`{${span?.shape ?? ''}}`)).join('/');
    if (key === '{}' && kind === 'templated') {
      node.parameter ??= nodeOf(segments);
      node = node.parameter;
      continue;
    }
    node[kind] ??= new Map();
    const child = node[kind].get(key) ?? nodeOf(segments);
    node[kind].set(key, child);
    node = child;
    if (segment.span) break;
  }
  node.entries ??= [];
  node.entries.push(entry);
  return node.entries;
}

function collect(node: TrieNode, texts: readonly string[], depth: number, found: Leaf[]): Leaf[] {
  const text = texts[depth];
  if (text === undefined) {
    if (node.entries) found.push(node.entries);
  } else {
    const fixed = node.fixed?.get(text);
    if (fixed) collect(fixed, texts, depth + 1, found);
    if (node.parameter) collect(node.parameter, texts, depth + 1, found);
    for (const child of node.templated?.values() ?? []) {
      if (valuesIn(child.segments[0]?.literals ?? [], text)) collect(child, texts, depth + 1, found);
    }
  }
  for (const { segments, entries } of node.spanning?.values() ?? []) {
    if (entries && fits(segments, texts.slice(depth))) found.push(entries);
  }
  return found;
}
