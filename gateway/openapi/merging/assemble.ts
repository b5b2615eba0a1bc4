import { bytesOf } from '../../common/bytes.js';
import type { JsonObject } from '../json.js';
import { createMarkerTest, hostMarker } from '../model/hosts.js';
import { SHARED_SCHEMES } from './names.js';
import { joinSplitPaths, type SplitPaths } from './overlap.js';
import { type MergePart, SERVICE_EXTENSIONS } from './part.js';
import { type Gap, type Members, membersIn, membersOf, membersText } from './serialized.js';

export type { MergePart };

/** The first is the gateway itself. */
export type Servers = readonly { readonly url: string; readonly description?: string | undefined }[];

/** A group's own document, in the two halves between which its `servers` go. */
export interface OwnDocument {
  readonly head: Members;
  readonly rest: Members;
}

const COMMA = bytesOf(',');

/** `origin` is the one at which the caller reaches the gateway. Routes' hosts get its scheme and port. */
export function assembleGroup({ head, rest }: OwnDocument, servers: Servers, origin?: string): Uint8Array[] {
  const { chunks, write } = createWriter(createGapFiller(servers, origin, []));
  write('{', [head, membersOf({ servers: [...servers] }), rest], '}');
  return chunks;
}

/** The same bytes whatever the order of the parts. Nothing is parsed, so it is cheap enough for the main thread. */
export function assembleMerged(
  unordered: readonly MergePart[],
  {
    info,
    servers,
    origin,
  }: { readonly info: JsonObject; readonly servers: Servers; readonly origin?: string | undefined },
): Uint8Array[] {
  const parts = unordered.toSorted((a, b) => (a.group < b.group ? -1 : 1));
  const { chunks, write, writeIfAny } = createWriter(createGapFiller(servers, origin, parts));
  const openapi = parts.some((part) => part.needs32) ? '3.2.0' : '3.1.0';
  const joined = withOverlapsJoined(parts);
  chunks.push(bytesOf(`{${membersText({ openapi, info, servers: [...servers] })}`));
  writeIfAny(
    ',"tags":[',
    joined.map((part) => part.tags),
    ']',
  );
  writeIfAny(',"x-tagGroups":[', [mergedTagGroups(parts, joined)], ']');
  write(
    ',"paths":{',
    joined.map((part) => part.paths),
    '}',
  );
  writeIfAny(
    ',"webhooks":{',
    parts.map((part) => part.webhooks),
    '}',
  );
  chunks.push(bytesOf(',"components":{'));
  let separator = '';
  for (const [section, members] of componentsOf(parts)) {
    if (writeIfAny(`${separator}"${section}":{`, members, '}')) separator = ',';
  }
  chunks.push(bytesOf('}'));
  writeIfAny(
    `,"${SERVICE_EXTENSIONS}":{`,
    parts.map((part) => part.extensions),
    '}',
  );
  chunks.push(bytesOf('}'));
  return chunks;
}

type JoinedPaths = Pick<MergePart, 'paths' | 'tags'> & { readonly emptied?: readonly string[] };

/** None unless some service has groups of its own. */
function mergedTagGroups(parts: readonly MergePart[], joined: readonly JoinedPaths[]): Members {
  if (parts.every(({ tagGroups }) => tagGroups.length <= 1)) return [];
  const emptied = new Set(joined.flatMap((each) => each.emptied ?? []));
  const groups = parts
    .flatMap(({ tagGroups }) => tagGroups)
    .map(({ name, tags }) => ({ name, tags: tags.filter((tag) => !emptied.has(tag)) }));
  return membersOf(groups.filter(({ tags }) => tags.length > 0));
}

function withOverlapsJoined(parts: readonly MergePart[]): JoinedPaths[] {
  const byService = new Map<string, SplitPaths[]>();
  for (const { service, split } of parts) if (split) byService.set(service, [...(byService.get(service) ?? []), split]);
  return parts.flatMap((part): JoinedPaths[] => {
    if (!part.split) return [part];
    const documents = byService.get(part.service) ?? [];
    if (documents[0] !== part.split) return [];
    const { paths, tags, emptied } = joinSplitPaths(documents);
    return [{ paths: membersIn(paths), tags: membersIn(tags), emptied }];
  });
}

function componentsOf(parts: readonly MergePart[]): [string, Members[]][] {
  const inUse = new Set(parts.flatMap((part) => part.sharedSchemes));
  const shared = Object.fromEntries(Object.entries(SHARED_SCHEMES).filter(([name]) => inUse.has(name)));
  const sections = new Map([['securitySchemes', [membersOf(shared)]]]);
  for (const part of parts) {
    for (const [section, members] of Object.entries(part.components)) {
      const held = sections.get(section);
      if (held) held.push(members);
      else sections.set(section, [members]);
    }
  }
  return [...sections].sort(([a], [b]) => (a < b ? -1 : 1));
}

interface Writer {
  readonly chunks: Uint8Array[];
  write(opening: string, lists: readonly Members[], closing: string): void;
  /** Returns whether there was any member. */
  writeIfAny(opening: string, lists: readonly Members[], closing: string): boolean;
}

function createGapFiller(
  servers: Servers,
  origin: string | undefined,
  parts: readonly MergePart[],
): (gap: Gap) => string {
  const address = servers[0]?.url.replace(/\/+$/, '') ?? '';
  let needsMarker: ReturnType<typeof createMarkerTest> | undefined;
  return (gap) => {
    if (gap.kind === 'address') {
      if (gap.host === undefined) return address;
      const { protocol, port, pathname } = new URL(address, origin ?? 'http://localhost');
      return `${protocol}//${gap.host}${port && `:${port}`}${pathname.replace(/\/$/, '')}`;
    }
    needsMarker ??= createMarkerTest(
      parts.flatMap(({ pathForms }) =>
        pathForms.flatMap(([host, forms]) => forms.map((form) => [host, form] as const)),
      ),
    );
    const marker = needsMarker(gap.host, gap.form) ? hostMarker(gap.host) : '';
    return gap.isPointer ? marker.replaceAll('/', '~1') : marker;
  };
}

function createWriter(fill: (gap: Gap) => string): Writer {
  const chunks: Uint8Array[] = [];

  function write(opening: string, lists: readonly Members[], closing: string): void {
    chunks.push(bytesOf(opening));
    const start = chunks.length;
    for (const members of lists) {
      if (members.length > 0 && chunks.length > start) chunks.push(COMMA);
      for (const piece of members) {
        chunks.push(piece instanceof Uint8Array ? piece : bytesOf(JSON.stringify(fill(piece)).slice(1, -1)));
      }
    }
    chunks.push(bytesOf(closing));
  }

  function writeIfAny(opening: string, lists: readonly Members[], closing: string): boolean {
    const hasAny = lists.some((members) => members.length > 0);
    if (hasAny) write(opening, lists, closing);
    return hasAny;
  }

  return { chunks, write, writeIfAny };
}
