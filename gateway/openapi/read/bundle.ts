import type { Problem } from '../../model/problem.js';
import { getOwn, isObject, type Json, type JsonObject, objectEntries, objectOf, setOwn } from '../json.js';
import { operationsOf, webhooksOf } from '../model/operations.js';
import { type NodeType, shapeOf, walk } from '../model/walk.js';
import { formatPointer, valueAt } from '../pointer.js';
import { checkTree, createSizeCheck, limitsFor, type SizeCheck, tooMany } from '../text/limits.js';
import { addComponent, sectionPathOf } from './component-sections.js';
import { parseFile } from './parse-file.js';
import { asDocument } from './recognise.js';
import { createResolver, type Resolver, type Target } from './resolver.js';
import { encodingProblems, located, type SourceFiles, sizeOf } from './source-files.js';

export interface Bundled {
  /** In its own version, with every reference that could be followed made local. */
  readonly document: JsonObject;
  readonly problems: readonly Problem[];
}

/** The URLs to add to the files before trying again. */
export interface Needs {
  readonly needs: readonly string[];
}

interface Bundling {
  readonly document: JsonObject;
  readonly rootUrl: string;
  readonly resolver: Resolver;
  /** The main file's `$self` and its schemas' `$id`s: a reference to one of them names no file. */
  readonly ownIds: ReadonlySet<string>;
  /** The component that each target has become, by type and id. */
  readonly components: Map<string, { readonly pointer: string; readonly node: JsonObject }>;
  readonly unvisited: { readonly node: JsonObject; readonly type: NodeType }[];
}

const MAX_PROBLEMS = 20;

/** Parses a document and draws its further files into it. It does no I/O: it asks for the files that it lacks. */
export function bundle(files: SourceFiles): Bundled | Needs {
  const { root, others } = files;
  const bytes = sizeOf(files);
  try {
    const document = asDocument(parseFile(root.bytes));
    // Most documents are one file, and telling that on the way costs far less than a walk.
    let isOneFile = true;
    checkSize(document, bytes, (value, _depth, key) => {
      if (key === 'mapping' || (key === '$ref' && typeof value === 'string' && !value.startsWith('#')))
        isOneFile = false;
    });
    if (isOneFile) return { document, problems: encodingProblems(root) };
    const resolver = createResolver(document, files, createSizeCheck(bytes));
    includeFiles(document, root.url, resolver);
    if (resolver.needs.size > 0) return { needs: [...resolver.needs] };
    if (others.size > 0) checkSize(document, bytes);
    return {
      document,
      problems: [...encodingProblems(root), ...resolver.problems.values()].slice(0, MAX_PROBLEMS),
    };
  } catch (error) {
    throw located(error, root.url);
  }
}

function checkSize(document: JsonObject, bytes: number, onValue?: SizeCheck): void {
  const check = createSizeCheck(bytes);
  checkTree(document, (value, depth, key) => {
    check(value, depth, key);
    onValue?.(value, depth, key);
  });
  if (operationsOf(document).length + webhooksOf(document).length > limitsFor(bytes).operations)
    throw tooMany('operations', bytes);
}

function includeFiles(document: JsonObject, rootUrl: string, resolver: Resolver): void {
  const bundling: Bundling = {
    document,
    rootUrl,
    resolver,
    ownIds: ownIdsOf(document),
    components: new Map(),
    unvisited: [{ node: document, type: 'Document' }],
  };
  findNamedComponents(bundling);
  const visited = new Set<JsonObject>();
  for (const start of bundling.unvisited) {
    walk(start.node, start.type, (node, { type }) => {
      if (!visited.has(node)) visit(bundling, node, type);
      visited.add(node);
    });
  }
}

function ownIdsOf(document: JsonObject): Set<string> {
  const ids = new Set<string>();
  const add = (id: Json | undefined): void => {
    if (typeof id === 'string') ids.add(id).add(id.slice(id.lastIndexOf('/') + 1));
  };
  add(document.$self);
  walk(document, 'Document', ({ $id }) => add($id));
  return ids;
}

// `Pet: { $ref: pet.yaml }` among the components names that file, for every other reference to it too.
function findNamedComponents(bundling: Bundling): void {
  const { document, components } = bundling;
  includeFields(bundling, document, 'Document');
  const isSwagger = document.openapi === undefined;
  const [holder, holderType] = isSwagger
    ? [document, 'Document' as const]
    : [document.components, 'Components' as const];
  if (!isObject(holder)) return;
  if (!isSwagger) visit(bundling, holder, holderType);
  for (const [field, section] of objectEntries(holder)) {
    const shape = shapeOf(holderType, field);
    const member = typeof shape === 'object' && 'map' in shape ? shape.map : undefined;
    if (typeof member !== 'object' || !('node' in member)) continue;
    for (const [name, node] of objectEntries(section)) {
      const target = targetOf(bundling, node, node.$ref);
      const key = `${member.node} ${target?.id}`;
      const pointer = formatPointer(isSwagger ? [field, name] : ['components', field, name]);
      if (target && !components.has(key)) components.set(key, { pointer, node });
    }
  }
}

function visit(bundling: Bundling, node: JsonObject, type: NodeType): void {
  while (followReference(bundling, node, type));
  includeFields(bundling, node, type);
  if (type === 'Discriminator') followMapping(bundling, objectOf(node.mapping));
}

/** True if the target was written in place, in which case it may be a reference itself. */
function followReference(bundling: Bundling, node: JsonObject, type: NodeType): boolean {
  const target = targetOf(bundling, node, node.$ref);
  if (!target) return false;
  const pointer = pointerTo(bundling, target, type, node);
  if (pointer !== undefined) node.$ref = pointer;
  const copy = pointer === undefined && bundling.resolver.copy(target, node);
  if (!isObject(copy)) return false;
  delete node.$ref;
  for (const [key, value] of Object.entries(withoutId(copy))) if (!Object.hasOwn(node, key)) setOwn(node, key, value);
  bundling.resolver.adopt(node, copy);
  return true;
}

/** Undefined if the target belongs in the place of `holder`. */
function pointerTo(bundling: Bundling, target: Target, type: NodeType, holder: JsonObject): string | undefined {
  const { document, components } = bundling;
  if (target.url === bundling.rootUrl) return formatPointer(target.keys);
  const key = `${type} ${target.id}`;
  const component = components.get(key);
  if (component) return component.node === holder ? undefined : component.pointer;
  const sectionPath = sectionPathOf(document, type);
  const node = sectionPath && bundling.resolver.copy(target);
  if (!sectionPath || !isObject(node)) return undefined;
  const pointer = formatPointer(addComponent(document, sectionPath, target, withoutId(node)));
  components.set(key, { pointer, node });
  bundling.unvisited.push({ node, type });
  return pointer;
}

// An `$id` would make the local references below it relative to itself.
function withoutId(node: JsonObject): JsonObject {
  if (typeof node.$id === 'string') delete node.$id;
  return node;
}

// OpenAPI does not allow a reference in place of a whole map, list or text, but the common bundlers do.
function includeFields(bundling: Bundling, node: JsonObject, type: NodeType): void {
  for (const field of Object.keys(node)) {
    for (let value = getOwn(node, field); isObject(value) && typeof value.$ref === 'string'; ) {
      const shape = shapeOf(type, field);
      if (shape === undefined || shape === 'data' || (typeof shape === 'object' && 'node' in shape)) break;
      const target = targetOf(bundling, value, value.$ref);
      value = target?.url === bundling.rootUrl ? undefined : target && bundling.resolver.copy(target, value);
      if (value !== undefined) setOwn(node, field, value);
    }
  }
}

function followMapping(bundling: Bundling, mapping: JsonObject): void {
  for (const [value, reference] of Object.entries(mapping)) {
    if (typeof reference !== 'string' || !/[/#]|\.(json|ya?ml)$/i.test(reference)) continue;
    const target = targetOf(bundling, mapping, reference);
    setOwn(mapping, value, (target && pointerTo(bundling, target, 'Schema', mapping)) ?? reference);
  }
}

function targetOf(bundling: Bundling, holder: JsonObject, reference: unknown): Target | undefined {
  if (typeof reference !== 'string') return undefined;
  return reference.startsWith('#') || namesFile(bundling, reference)
    ? bundling.resolver.resolve(holder, reference)
    : undefined;
}

// Generators also write `Pet` or `definitions/Pet` for a local schema. Asking the service for those would be wrong.
function namesFile({ document, ownIds }: Bundling, reference: string): boolean {
  const [address = ''] = reference.split('#');
  if (ownIds.has(address) || !/[./#]/.test(reference)) return false;
  const places = [address.split('/').filter(Boolean), [...(sectionPathOf(document, 'Schema') ?? []), address]];
  return reference.includes('#') || places.every((keys) => valueAt(document, keys) === undefined);
}
