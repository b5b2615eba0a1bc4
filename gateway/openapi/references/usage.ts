import { arrayOf, type JsonObject, objectOf } from '../json.js';
import { isEmpty } from '../model/tree.js';
import { type Place, walk } from '../walk.js';
import { createHeirFinder, parentNameOf } from './discriminators.js';
import { collectReferences, type Reference, targetKeysOf } from './reference.js';
import { sectionsOf } from './rename.js';

/** Which component uses which. A component goes by `section/name`. */
export interface Usage {
  readonly all: ReadonlySet<string>;
  /** Those that anything outside `components` leads to. */
  readonly used: ReadonlySet<string>;
  /** These components, and all that lead to one of them. */
  withUsersOf(components: Iterable<string>): Set<string>;
}

const OUTSIDE = '';

export function usageOf(document: JsonObject): Usage {
  const uses = new Map<string, Set<string>>();
  const users = new Map<string, Set<string>>();
  const heirsOf = createHeirFinder(document);
  walk(document, 'Document', (_node, place) => {
    for (const component of componentsUsedAt(place, heirsOf)) {
      const owner = ownerOf(place);
      uses.set(owner, (uses.get(owner) ?? new Set<string>()).add(component));
      users.set(component, (users.get(component) ?? new Set<string>()).add(owner));
    }
  });
  const all = sectionsOf(document).flatMap(([section, members]) =>
    Object.keys(members).map((name) => `${section}/${name}`),
  );
  return {
    all: new Set(all),
    used: closure(uses.get(OUTSIDE) ?? [], uses),
    withUsersOf: (components) => closure(components, users),
  };
}

export function removeComponents(document: JsonObject, isRemoved: (component: string) => boolean): void {
  const components = objectOf(document.components);
  for (const [section, members] of sectionsOf(document)) {
    for (const name of Object.keys(members)) if (isRemoved(`${section}/${name}`)) delete members[name];
    if (isEmpty(members)) delete components[section];
  }
  if (isEmpty(components)) delete document.components;
}

function componentsUsedAt(place: Place, heirsOf: (name: string) => string[]): string[] {
  const references: Reference[] = [];
  collectReferences(place, references);
  const used = references.flatMap((reference) => {
    const [root, section, name] = targetKeysOf(reference) ?? [];
    return root === 'components' ? [`${section}/${name}`] : [];
  });
  if (place.type === 'Operation' || place.type === 'Document') {
    const schemes = arrayOf(place.node.security).flatMap((requirement) => Object.keys(objectOf(requirement)));
    return [...used, ...schemes.map((name) => `securitySchemes/${name}`)];
  }
  // Nothing points from a parent to its children, yet any of them can be what is sent.
  const parent = place.type === 'Discriminator' ? parentNameOf(place) : undefined;
  return parent === undefined ? used : [...used, ...heirsOf(parent).map((name) => `schemas/${name}`)];
}

function ownerOf(place: Place): string {
  let step = place;
  while (step.parent && step.parent.type !== 'Components') step = step.parent;
  return step.parent ? `${step.field}/${step.key}` : OUTSIDE;
}

function closure(start: Iterable<string>, edges: ReadonlyMap<string, ReadonlySet<string>>): Set<string> {
  const reached = new Set(start);
  for (const component of reached) for (const next of edges.get(component) ?? []) reached.add(next);
  return reached;
}
