import { arrayOf, getOwn, type Json, type JsonObject, objectOf, setOwn, stringOf } from '../json.js';
import { sectionsOf } from '../model/components.js';
import { hostOf, pathFormOf, withoutHostMarker } from '../model/hosts.js';
import { minorOf } from '../model/node-table.js';
import { operationsIn, operationsOf, pathItemsOf } from '../model/operations.js';
import { pushSecurityDown, schemesOf } from '../model/security.js';
import { childOf, copyOf, isEmpty, takeFrom } from '../model/tree.js';
import { isExtension, walk } from '../model/walk.js';
import { valueAt } from '../pointer.js';
import { pointAt, pointsOnlyAtComponents, referencesIn, targetKeysOf } from '../references/reference.js';
import { keepingDeepReferences } from '../references/relink.js';
import { upgradeInPlace } from '../repair/upgrade.js';
import { type Naming, qualifyNames, SHARED_SCHEMES, type TagGroup, tagGroupsOf } from './names.js';
import { makeOperationsIndependent, type SplitPaths, splitPathsOf } from './overlap.js';
import { gapText, type Members, membersOf } from './serialized.js';

/** Holds, by group, the extensions that stood at the top of a service's document. */
export const SERVICE_EXTENSIONS = 'x-services';

/** The merged document has no place for a service's extensions on these nodes, so they move to `x-services`. */
const UNMERGED_NODES = [
  ['info'],
  ['info', 'contact'],
  ['info', 'license'],
  ['externalDocs'],
  ['paths'],
  ['components'],
];

/** One document's share of a merged document. Plain data, which depends on its own service alone. */
export interface MergePart {
  readonly group: string;
  readonly service: string;
  readonly needs32: boolean;
  /** These two are empty when `split` stands in for them. */
  readonly paths: Members;
  readonly tags: Members;
  readonly split?: SplitPaths;
  /** By host, to find the paths that two hosts share. */
  readonly pathForms: readonly (readonly [host: string | undefined, forms: readonly string[]])[];
  /** The last is for the tags that the document's own groups, if any, leave out. */
  readonly tagGroups: readonly TagGroup[];
  readonly webhooks: Members;
  readonly components: Readonly<Record<string, Members>>;
  readonly sharedSchemes: readonly string[];
  readonly extensions: Members;
}

/** The source is not changed. */
export function mergePartOf(source: JsonObject, naming: Naming): MergePart {
  const { group, service, serviceGroups } = naming;
  const hasSiblings = serviceGroups.some((other) => other !== group);
  const document = copyOf(source);
  if (hasSiblings) makeOperationsIndependent(document);
  pushSecurityDown(document);
  // Before the upgrade, which may move a discriminator away from the schema whose name it relies on.
  qualifyNames(document, naming);
  upgradeInPlace(document);
  stateDialect(document);
  // Before anything is taken out, or the references to it would be removed as dangling.
  const pathForms = leaveGapsForMarkers(document);
  const shared = takeFrom(schemesOf(document), (name) => Object.hasOwn(SHARED_SCHEMES, name));
  const tagGroups = tagGroupsOf(document, group);
  const extensions = takeExtensions(document, group, shared);
  leaveGapsInServers(document);
  return {
    group,
    service,
    pathForms,
    needs32: minorOf(document) === 2,
    ...(hasSiblings
      ? { paths: [], tags: [], split: splitPathsOf(document) }
      : { paths: membersOf(objectOf(document.paths)), tags: membersOf(arrayOf(document.tags)) }),
    tagGroups,
    webhooks: membersOf(objectOf(document.webhooks)),
    components: Object.fromEntries(sectionsOf(document).map(([section, members]) => [section, membersOf(members)])),
    sharedSchemes: Object.keys(shared),
    extensions: membersOf(isEmpty(extensions) ? {} : { [group]: extensions }),
  };
}

/** In place. A host has the gateway's scheme, port and stage prefix. */
export function leaveGapsInServers(document: JsonObject): void {
  for (const { operation } of operationsOf(document)) {
    for (const server of arrayOf(operation.servers).map(objectOf)) {
      server.url = gapText({ kind: 'address', host: String(server.url).slice('//'.length) });
    }
  }
}

/** Whether a host's path needs its marker depends on the other services. Returns the forms of all paths. */
function leaveGapsForMarkers(document: JsonObject): MergePart['pathForms'] {
  const forms = new Map<string | undefined, string[]>();
  const keys = new Map<string, string>();
  for (const [key, item] of pathItemsOf(document)) {
    const host = hostOf(operationsIn(key, item)[0]?.operation ?? {});
    const path = withoutHostMarker(key);
    const form = pathFormOf(path);
    if (!forms.get(host)?.push(form)) forms.set(host, [form]);
    if (host !== undefined) keys.set(key, gapText({ kind: 'marker', host, form }) + path);
  }
  if (keys.size === 0) return [...forms];
  keepingDeepReferences(document, () => {
    const items = Object.entries(objectOf(document.paths));
    document.paths = Object.fromEntries(items.map(([key, item]) => [keys.get(key) ?? key, item]));
  });
  return [...forms];
}

/** The merged document has OpenAPI's own dialect, so a service's other one is stated on each of its schemas. */
function stateDialect(document: JsonObject): void {
  const dialect = stringOf(document.jsonSchemaDialect);
  if (!dialect || /^https:\/\/(?:spec\.openapis\.org\/oas|json-schema\.org\/draft\/2020-12)\//.test(dialect)) return;
  walk(document, 'Document', (node, { type, parent }) => {
    if (type === 'Schema' && parent?.type !== 'Schema') node.$schema ??= dialect;
  });
}

/** Removes and returns the top-level extensions, each under the keys that it had, and redirects the pointers to them. */
function takeExtensions(document: JsonObject, group: string, sharedSchemes: JsonObject): JsonObject {
  const moved: JsonObject = {};
  for (const reference of pointsOnlyAtComponents(document) ? [] : referencesIn(document, 'Document')) {
    const keys = targetKeysOf(reference) ?? [];
    const [root, next = ''] = keys;
    const isMerged = root === 'webhooks' || ((root === 'paths' || root === 'components') && !isExtension(next));
    if (root === undefined || isMerged || valueAt(document, keys) === undefined) continue;
    pointAt(reference, [SERVICE_EXTENSIONS, group, ...keys]);
    if (root !== 'paths' && root !== 'components') setOwn(moved, root, getOwn(document, root));
  }
  const moveFrom = (node: Json | undefined, keys: readonly string[]): void => {
    const extensions = takeFrom(objectOf(node), isExtension);
    if (!isEmpty(extensions)) Object.assign(keys.reduce(childOf, moved), extensions);
  };
  for (const keys of UNMERGED_NODES) moveFrom(valueAt(document, keys), keys);
  for (const [name, scheme] of Object.entries(sharedSchemes)) moveFrom(scheme, ['components', 'securitySchemes', name]);
  return { ...moved, ...takeFrom(document, isExtension) };
}
