import { digestOfText } from '../common/bytes.js';
import type { Settings } from '../config/settings.js';
import type { Problem } from '../model/problem.js';
import type { Service } from '../model/service.js';
import { displayName } from '../openapi/read/source-files.js';
import { ownNameOf } from './fetch/group-lists.js';
import type { InstanceReader } from './instance-reader.js';
import type { BuiltDocument } from './jobs.js';
import {
  builtOf,
  type DocumentSet,
  digestOfSet,
  documentsIn,
  groupOf,
  isComplete,
  sourcePathsOf,
} from './loaded-document.js';
import { fitsService, mountOf, type Revision, type Revisions, revisionsIn } from './revision.js';
import type { DocumentView, GroupView, RevisionView, ServiceDocuments } from './views.js';

/** The instances that serve one revision. */
export interface LiveDocuments {
  readonly digest: string;
  /** When the oldest of them was registered. */
  readonly age: number;
  /** Those of the first reader. */
  readonly documents: DocumentSet;
  readonly readers: readonly InstanceReader[];
}

/** What the refresher knows of one service at one moment. */
export interface DocumentState {
  readonly current?: DocumentSet | undefined;
  /** The last known documents, at the moment when they are recalled. An unread instance may still serve them. */
  readonly recalled?: DocumentSet | undefined;
  readonly live: readonly LiveDocuments[];
  readonly unread: readonly InstanceReader[];
  readonly overdue: readonly InstanceReader[];
  readonly isPending: boolean;
}

/** What the rest of the gateway sees of one service's documents. */
export interface DocumentsView extends ServiceDocuments {
  readonly groups: readonly { readonly view: GroupView; readonly built: BuiltDocument }[];
  /** Differs when anything but the time of the last read does. */
  readonly outline: string;
}

const MAX_FORMER_REVISIONS = 3;

export function documentsViewOf(
  service: Service,
  settings: Settings,
  state: DocumentState,
  before?: DocumentsView,
): DocumentsView {
  const { current, live, unread, overdue, isPending } = state;
  const [leader] = live.find(({ documents }) => documents === current)?.readers ?? [];
  const failure = leader ? leader.failure : unread.find((reader) => reader.failure)?.failure;
  const down = service.instances.every(({ health }) => health === 'critical');
  const documents: DocumentView[] = [];
  const groups = (current?.entries ?? []).flatMap(({ name, document, files, fetchedAt = 0, failure: own }) => {
    const built = builtOf(document);
    if (!document || !built) return [];
    const { provenance } = document;
    const { title, version } = built.publication;
    const isArchived = provenance.kind === 'archive';
    const stale = isArchived || Boolean(failure ?? own) || (!leader && !isPending);
    const group = groupOf(service, name);
    const source = isArchived ? 'history' : displayName((files ?? document.files).root.url);
    const { openapiVersion } = isArchived ? provenance : built;
    documents.push({ group, source, openapiVersion, version, stale, fetchedAt });
    const address = isArchived ? (provenance.sourcePaths[0] ?? '') : document.url;
    const label = groupOf(service, name && ownNameOf(name, address));
    return {
      view: { name: group, label, service: service.group, title, down, stale, revision: built.servedDigest },
      built,
    };
  });
  const problems = [
    ...(failure ? [failure] : []),
    ...overdue.map(instanceUnread),
    ...(current ? problemsOf(service, current) : []),
    ...groups.flatMap(({ view }) => nameClash(view.name, settings)),
  ];
  const revisions = revisionsOf(service, state, before?.revisions);
  const documentState = stateOf(service, groups, Boolean(failure ?? current));
  return {
    state: documentState,
    documents,
    revisions,
    liveRevisions: revisionViewsOf(service, state),
    problems,
    groups,
    outline: JSON.stringify([documentState, problems, groups.map(({ view }) => view), outlineOf(revisions)]),
  };
}

function stateOf({ spec }: Service, groups: DocumentsView['groups'], hasTried: boolean): ServiceDocuments['state'] {
  if (spec.kind === 'none') return 'none';
  if (groups.length === 0) return hasTried ? 'missing' : 'pending';
  return groups.some(({ view }) => view.stale) ? 'stale' : 'current';
}

function revisionsOf(service: Service, state: DocumentState, before: Revisions | undefined): Revisions {
  const known = before ? revisionsIn(before) : [];
  const byInstance = new Map<string, Revision>();
  const live = state.live.map(({ documents, readers }) => {
    const revision = revisionOf(documents, readers, known);
    for (const { instance } of readers) if (instance) byInstance.set(instance.key, revision);
    return revision;
  });
  const standing = state.current && revisionOf(state.current, [], known);
  const current = standing && (live.find(({ digest }) => digest === standing.digest) ?? standing);
  if (state.recalled) known.push(revisionOf(state.recalled, [], []));
  const isFormer = ({ digest, mount, documents }: Revision): boolean =>
    ![current, ...live].some((each) => each?.digest === digest) &&
    mount === mountOf(service) &&
    documents.some(({ operations }) => operations.some(({ hidden }) => hidden));
  const revisions = {
    current,
    byInstance: current ? byInstance : new Map(),
    hasUnread: byInstance.size > 0 && state.unread.length > 0,
    overdue: state.overdue.flatMap(({ instance }) => instance?.key ?? []),
    former: known.filter(isFormer).slice(0, MAX_FORMER_REVISIONS),
    isPending: state.isPending || [current, ...live].some((each) => each && !fitsService(each, service)),
  };
  return before && outlineOf(before) === outlineOf(revisions) ? before : revisions;
}

function outlineOf({ current, byInstance, former, ...rest }: Revisions): string {
  const served = [...byInstance].map(([key, { buildId }]) => key + buildId);
  return JSON.stringify([current?.buildId, served, former.map(({ buildId }) => buildId), rest]);
}

function revisionOf(set: DocumentSet, readers: readonly InstanceReader[], known: readonly Revision[]): Revision {
  const loaded = documentsIn(set);
  const all = new Set([...loaded, ...readers.flatMap(({ documents }) => (documents ? documentsIn(documents) : []))]);
  const sourcePaths = [...new Set([...all].flatMap(sourcePathsOf))].sort();
  const digest = digestOfSet(set);
  const complete = isComplete(set);
  const options = loaded.map(({ optionsDigest }) => optionsDigest);
  const buildId = digestOfText(JSON.stringify([digest, sourcePaths, complete, options]));
  const mount = loaded.every((each) => each.mount === loaded[0]?.mount) ? loaded[0]?.mount : undefined;
  const documents = loaded.map(({ built }) => built.publication.index);
  const revision = { digest, buildId, documents, mount, complete, sourcePaths };
  return known.find((each) => each.buildId === buildId) ?? revision;
}

function revisionViewsOf(service: Service, { current, live }: DocumentState): RevisionView[] {
  const viewOf = (set: DocumentSet, instanceKeys: string[]): RevisionView => ({
    digest: digestOfSet(set),
    isCurrent: current !== undefined && digestOfSet(current) === digestOfSet(set),
    instanceKeys,
    documents: set.entries.flatMap(({ name, document }) => {
      const built = builtOf(document);
      return built ? { group: groupOf(service, name), version: built.publication.version, json: built.mounted } : [];
    }),
  });
  const read = live
    .map(({ documents, readers }) =>
      viewOf(
        documents,
        readers.flatMap(({ instance }) => instance?.key ?? []),
      ),
    )
    .filter(({ instanceKeys }) => instanceKeys.length > 0);
  const healthy = service.instances.filter(({ health }) => health !== 'critical').map(({ key }) => key);
  return read.length === 0 && current ? [viewOf(current, healthy)] : read;
}

function problemsOf(service: Service, { problems, entries }: DocumentSet): Problem[] {
  const ofEntries = entries.flatMap(({ name, document, failure }) => {
    const label = entries.length > 1 ? `${groupOf(service, name)}: ` : '';
    const flaws = builtOf(document)?.problems.map((flaw) => ({ ...flaw, message: label + flaw.message }));
    return [failure ?? [], document?.rebuildFailure ?? [], flaws ?? []].flat();
  });
  return [...problems, ...ofEntries];
}

function instanceUnread({ instance, failure }: InstanceReader): Problem {
  return {
    code: 'instance-unread',
    message:
      `The document of instance "${instance?.id}" has not been read, so it gets only documented operations. ` +
      (failure?.message ?? 'It has not answered yet.'),
    remedy: failure?.remedy ?? 'Check that the instance serves its document.',
  };
}

/** Settings beat a registration, here as elsewhere: no service can replace what a custom group's readers see. */
export const isNameTaken = (name: string, { docs }: Settings): boolean =>
  name === 'swagger-config' || Object.hasOwn(docs.groups, name);

function nameClash(name: string, settings: Settings): Problem[] {
  if (!isNameTaken(name, settings)) return [];
  const holder = name === 'swagger-config' ? "the gateway's list of groups" : 'a custom group in docs.groups';
  return [
    {
      code: 'group-name-taken',
      message: `The name "${name}" belongs to ${holder}, so this document appears only in the merged one.`,
      remedy: 'Rename the service or the custom group.',
    },
  ];
}
