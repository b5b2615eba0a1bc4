import { LRUCache } from 'lru-cache';
import { digestOf } from '../../../common/bytes.js';
import { folderNameOf, READABLE_LENGTH } from '../../../common/disk.js';
import type { ProblemTracker } from '../../../common/problem-log.js';
import { createFiles } from './files.js';
import {
  decode,
  documentPath,
  droppedPath,
  encode,
  idOf,
  recordPath,
  recordSchema,
  timeOf,
  type Version,
  type VersionRecord,
} from './format.js';
import { createRetention } from './retention.js';
import { scan } from './scan.js';

export interface Store {
  /** False when versions live in memory alone. */
  readonly hasDisk: boolean;
  /** Newest first, of one group or of all. */
  versions(group?: string): readonly Version[];
  /** Those that it has not dropped, by the route's group name: `employee` gives `employee` and `employee.v1`. */
  groupsOf(service: string): Promise<string[]>;
  /** Notes that the service serves these groups, and has dropped its others. */
  setServed(service: string, groups: readonly string[]): Promise<void>;
  /** Undefined when it is gone or corrupt. Rejects when the disk cannot be read. */
  record(version: Version): Promise<VersionRecord | undefined>;
  document(version: Version): Promise<Uint8Array | undefined>;
  add(record: VersionRecord, document: Uint8Array): Promise<Version>;
  /** Puts back a document that was lost. */
  restore(version: Version, document: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

export interface StoreOptions {
  readonly directory: string | undefined;
  readonly problems: ProblemTracker;
  readonly memoryLimit: number;
  keep(): number;
  /** Whether a file that is not byte for byte as written still holds the document, as after a change of line ends. */
  hasDigest(document: Uint8Array, digest: string): Promise<boolean>;
}

const RECORD_CACHE_BYTES = 4 * 1024 * 1024;
const newestFirst = (a: Version, b: Version): number => Number(a.id < b.id) - Number(a.id > b.id);

export async function openStore({ directory, problems, memoryLimit, keep, hasDigest }: StoreOptions): Promise<Store> {
  const { disk, isFormatted, versions } = await scan(directory, problems);
  const files = createFiles(disk, problems, isFormatted);
  const records = new LRUCache<Version, VersionRecord>({ maxSize: RECORD_CACHE_BYTES });
  const byFolder = new Map<string, readonly Version[]>();
  let timeline: readonly Version[] = versions.sort(newestFirst);
  for (const version of timeline) byFolder.set(version.folder, [...(byFolder.get(version.folder) ?? []), version]);

  function forget(version: Version): void {
    const others = byFolder.get(version.folder)?.filter((each) => each !== version) ?? [];
    if (others.length > 0) byFolder.set(version.folder, others);
    else byFolder.delete(version.folder);
    timeline = timeline.filter((each) => each !== version);
    records.delete(version);
  }

  async function record(version: Version): Promise<VersionRecord | undefined> {
    const known = records.get(version);
    if (known) return known;
    const bytes = await files.read(recordPath(version));
    const found = bytes && decode(bytes, recordSchema);
    if (bytes && found && folderNameOf(found.group) === version.folder) {
      records.set(version, found, { size: bytes.length });
      return found;
    }
    forget(version);
    if (bytes) await files.setAside(recordPath(version));
    return undefined;
  }

  async function everyGroupOf(service: string): Promise<{ group: string; marker: string; isDropped: boolean }[]> {
    const groups = [];
    const start = service.slice(0, READABLE_LENGTH);
    for (const folder of [...byFolder.keys()].filter((each) => each.startsWith(start))) {
      const latest = await latestOf({ record }, byFolder.get(folder) ?? []);
      if (latest?.record.service !== service) continue;
      const marker = droppedPath(latest.version);
      groups.push({ group: latest.record.group, marker, isDropped: (await files.read(marker)) !== undefined });
    }
    return groups;
  }

  const retain = createRetention({ files, byFolder, forget, keep, memoryLimit });

  return {
    hasDisk: disk !== undefined,
    versions: (group) => (group === undefined ? timeline : (byFolder.get(folderNameOf(group)) ?? [])),
    groupsOf: async (service) =>
      (await everyGroupOf(service)).flatMap(({ group, isDropped }) => (isDropped ? [] : group)).sort(),
    async setServed(service, groups) {
      for (const { group, marker, isDropped } of await everyGroupOf(service)) {
        if (isDropped && groups.includes(group)) await files.remove(marker);
        if (!isDropped && !groups.includes(group)) await files.write(marker, new Uint8Array());
      }
    },
    record,
    async document(version) {
      const [expected, bytes] = [await record(version), await files.read(documentPath(version))];
      if (!expected || !bytes) return undefined;
      if ((await digestOf(bytes)) === expected.checksum || (await hasDigest(bytes, expected.digest))) return bytes;
      await files.setAside(documentPath(version));
      return undefined;
    },
    async add(added, document) {
      const folder = folderNameOf(added.group);
      const latest = byFolder.get(folder)?.[0];
      // A clock can go back, and the order of versions must not.
      const version = { folder, id: idOf(Math.max(Date.parse(added.seenAt), latest ? timeOf(latest.id) + 1 : 0)) };
      // The record comes last: a version exists once it does.
      await files.write(documentPath(version), document);
      await files.write(recordPath(version), encode(added));
      byFolder.set(folder, [version, ...(byFolder.get(folder) ?? [])]);
      const older = timeline.findIndex((other) => newestFirst(version, other) <= 0);
      timeline = timeline.toSpliced(older === -1 ? timeline.length : older, 0, version);
      await retain(folder, timeline);
      return version;
    },
    async restore(version, document) {
      await files.write(documentPath(version), document);
      await retain(version.folder, timeline);
    },
    close: () => files.close(),
  };
}

export interface Stored {
  readonly version: Version;
  readonly record: VersionRecord;
}

/** The newest of the versions that has a sound record. */
export async function latestOf(
  store: Pick<Store, 'record'>,
  versions: readonly Version[],
): Promise<Stored | undefined> {
  for (const version of versions) {
    const record = await store.record(version);
    if (record) return { version, record };
  }
  return undefined;
}

/** The newest version of a group that has a sound document too. */
export async function latestWholeOf(
  store: Store,
  group: string,
): Promise<(Stored & { document: Uint8Array }) | undefined> {
  for (const version of store.versions(group)) {
    const [record, document] = [await store.record(version), await store.document(version)];
    if (record && document) return { version, record, document };
  }
  return undefined;
}
