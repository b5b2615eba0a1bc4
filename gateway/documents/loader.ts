import { pathToFileURL } from 'node:url';
import { LRUCache } from 'lru-cache';
import { digestOfText } from '../common/bytes.js';
import { DocumentError, messageOf } from '../common/errors.js';
import { ownNamesOf } from '../common/own-addresses.js';
import type { RunOptions } from '../common/thread-pool.js';
import type { Problem } from '../model/problem.js';
import type { Instance, Service } from '../model/service.js';
import type { Needs } from '../openapi/read/bundle.js';
import { displayName } from '../openapi/read/source-files.js';
import { type ArchivedDocument, type Context, catalogJob } from './context.js';
import { isUnreachable } from './fetch/download-failures.js';
import { gather, type Read, withFiles } from './fetch/gather.js';
import { type InstanceAccess, orError, probe, readListed } from './fetch/locate.js';
import { fileOf, filesIn, mapFiles, type ReadFile, type ReadFiles } from './fetch/read-file.js';
import {
  buildOptionsOf,
  builtOf,
  type DocumentEntry,
  type DocumentSet,
  type DocumentSource,
  documentsIn,
  type LoadedDocument,
  pathOf,
} from './loaded-document.js';

/** What a loader needs to know of its service at the moment. */
export interface LoaderOwner {
  service(): Service;
  /** What is held of the service, the current revision first. */
  sets(): readonly DocumentSet[];
  /** Whether a request waits for the result. */
  isAwaited(): boolean;
}

export interface LoadRequest {
  /** Undefined for the `specFile`. */
  readonly instance: Instance | undefined;
  /** What it served at the last read, unless it has restarted since. */
  readonly previous: DocumentSet | undefined;
  readonly signal: AbortSignal;
}

const BUILD_TIME_LIMIT = 30_000;
const NO_BYTES = new Uint8Array();

/** Bytes that failed once fail again, and may take the whole time limit to do so. */
const failures = new LRUCache<string, Problem>({ max: 1000 });
const fingerprints = new LRUCache<string, string>({ max: 5000 });

/** Downloads one service's documents, and builds those that are not equal to one that is held already. */
export class DocumentLoader {
  readonly #context: Context;
  readonly #owner: LoaderOwner;
  readonly #runOptions: RunOptions;
  /** Built by reads that have not ended, so the owner does not hold them yet. */
  #recent: LoadedDocument[] = [];
  #reads = 0;
  #builds = 0;
  #lastBuild: Promise<unknown> = Promise.resolve();

  constructor(context: Context, owner: LoaderOwner) {
    this.#context = context;
    this.#owner = owner;
    this.#runOptions = { timeLimit: BUILD_TIME_LIMIT, mayMultiply: true, isAwaited: owner.isAwaited };
  }

  /** A document has arrived and is being processed, so any delay is the gateway's own. */
  get isBuilding(): boolean {
    return this.#builds > 0;
  }

  /** Rejects with a DocumentError if no document can be read. One that fails beside others stays as it was. */
  async load(request: LoadRequest): Promise<DocumentSet> {
    const { instance, previous, signal } = request;
    const service = this.#owner.service();
    const spec = instance?.spec ?? service.spec;
    const sets = [...(previous ? [previous] : []), ...this.#owner.sets()];
    // Joined as text, so that no path can name another host.
    const urlOf = (path: string): string => new URL((instance?.origin ?? '') + path).href.replace(/#.*/s, '');
    const access: InstanceAccess<DocumentEntry> = {
      hadGroups: sets[0]?.entries.some(({ name }) => name !== undefined) ?? false,
      download: (path) => this.#context.fetch(service, urlOf(path), { signal }),
      load: ({ name, path }, names) => this.#loadOne(request, { name, names, url: urlOf(path) }),
    };
    const listed =
      spec.kind === 'file' ? [{ path: pathToFileURL(spec.file).href }] : 'documents' in spec && spec.documents;
    this.#reads++;
    try {
      const same = !listed && !previous && (await sameAsPeer(access, sets));
      if (same) return same;
      const { documents, ...found } = await (listed
        ? readListed(access, listed)
        : probe(access, service.contextPath ?? service.routes[0].basePath, sets[0]?.foundAt));
      const outcomes = [...documents.values()];
      if (outcomes.every((outcome) => outcome instanceof DocumentError)) throw outcomes[0];
      const entries = [...documents].map(([name, outcome]) =>
        outcome instanceof DocumentError ? { ...entryIn(previous, name), name, failure: outcome.problem } : outcome,
      );
      return { entries, ...found };
    } finally {
      if (--this.#reads === 0) this.#recent = [];
    }
  }

  /** The service's documents as the archive last saw them. */
  async recall(): Promise<DocumentSet | undefined> {
    const { group, spec } = this.#owner.service();
    const listed = spec.kind === 'paths' ? spec.documents.map(({ name }) => name) : [];
    const nameOf = (archived: ArchivedDocument): string | undefined =>
      archived.group.slice(group.length + 1) || undefined;
    const wanted = (await this.#context.archive.recall(group))
      .filter((archived) => listed[0] === undefined || listed.includes(nameOf(archived)))
      .sort((a, b) => (a.group < b.group ? -1 : 1));
    const names = wanted.flatMap((archived) => nameOf(archived) ?? []);
    const entries: DocumentEntry[] = [];
    for (const archived of wanted) {
      const { json, prefix, routes, sourcePaths, openapiVersion, seenAt } = archived;
      const [name, url] = [nameOf(archived), `history:${archived.group}`];
      const files = { root: await fileOf(url, json), others: new Map() };
      const provenance = { kind: 'archive', prefix, routes, sourcePaths, openapiVersion } as const;
      const document = await orError(this.#buildKept({ name, names, url, files, provenance }));
      if (!(document instanceof DocumentError)) entries.push({ name, document, fetchedAt: seenAt });
    }
    return entries.length > 0 ? { entries, problems: [] } : undefined;
  }

  isOutdated(document: LoadedDocument): boolean {
    const [service, settings] = [this.#owner.service(), this.#context.settings()];
    if (document.checkedWith?.service === service && document.checkedWith.settings === settings) return false;
    const isOutdated = document.optionsDigest !== digestOfOptions(buildOptionsOf(service, settings, document));
    document.checkedWith = isOutdated ? undefined : { service, settings };
    return isOutdated;
  }

  /** Builds a document again, with the options of the moment. */
  async rebuild(document: LoadedDocument): Promise<void> {
    const options = buildOptionsOf(this.#owner.service(), this.#context.settings(), document);
    const rebuilt = await orError(this.#buildKept(document));
    document.rebuildFailure = rebuilt instanceof DocumentError ? rebuilt.problem : undefined;
    if (!(rebuilt instanceof DocumentError)) document.built = rebuilt.built;
    document.optionsDigest = digestOfOptions(options);
    document.mount = options.mount;
  }

  async #loadOne(request: LoadRequest, location: Omit<DocumentSource, 'files' | 'provenance'>): Promise<DocumentEntry> {
    const { instance, signal } = request;
    const { name, url } = location;
    const before = entryIn(request.previous, name);
    const read: Read = (address) => {
      const file = address === url ? before?.files?.root : before?.files?.others.get(address);
      const previous = file && 'url' in file ? file : undefined;
      return this.#context.fetch(this.#owner.service(), address, { previous, signal });
    };
    const root = await read(url);
    // The same main file needs the same further ones, which can be compared without parsing anything.
    const known = [before, ...this.#held()].find((each) => each?.files?.root.digest === root.digest)?.files;
    const further = [...(known?.others.keys() ?? [])].map((each) => beside(root, each));
    const provenance = instance ? ({ kind: 'instance', instance } as const) : ({ kind: 'file' } as const);
    return gather<DocumentEntry>(await withFiles({ root, others: new Map() }, further, read), read, (files) =>
      this.#inTurn(async () => {
        const source = { ...location, files, provenance };
        const document = (await this.#findEqual(source, before)) ?? (await this.#build(source));
        if ('needs' in document) return document;
        this.#recent.push(document);
        return { name, document, files: withBytesOf(document.files, files), fetchedAt: Date.now() };
      }),
    );
  }

  /** One at a time, so that instances that are read together parse equal documents once. */
  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#builds++;
    const result = this.#lastBuild.then(work).finally(() => this.#builds--);
    this.#lastBuild = Promise.allSettled([result]);
    return result;
  }

  #held(): LoadedDocument[] {
    return [...new Set([...this.#owner.sets().flatMap(documentsIn), ...this.#recent])];
  }

  async #findEqual(source: DocumentSource, before: DocumentEntry | undefined): Promise<LoadedDocument | undefined> {
    const { name, names, files, provenance } = source;
    const peers = this.#held().filter(
      (held) =>
        held.name === name &&
        `${held.names}` === `${names}` &&
        held.provenance.kind === provenance.kind &&
        builtOf(held),
    );
    const identical = peers.find((held) => contentOf(held.files) === contentOf(files));
    if (identical || provenance.kind !== 'instance') return identical;
    // Only another registered instance's address is overlooked, so the docs never keep one that has gone.
    const { instances } = this.#owner.service();
    const others = instances.map(({ key }) => key).filter((key) => key !== provenance.instance.key);
    const isUnchanged = before?.files && contentOf(before.files) === contentOf(files);
    const hosts = ownNamesOf(instances);
    for (const held of peers) {
      if (held.provenance.kind !== 'instance' || !others.includes(held.provenance.instance.key)) continue;
      if (isUnchanged && held === before.document) return held;
      if ((await this.#fingerprintOf(held.files, hosts)) === (await this.#fingerprintOf(files, hosts))) return held;
    }
    return undefined;
  }

  /** The same for files that differ only in layout, key order and the instances' own addresses. */
  async #fingerprintOf(files: ReadFiles, hosts: readonly string[]): Promise<string> {
    const parts: string[] = [];
    for (const { url, bytes, digest } of filesIn(files)) {
      const key = digestOfText([digest, ...hosts].join());
      const fingerprint =
        fingerprints.get(key) ??
        (await this.#context.pool
          .run(catalogJob('fingerprint'), { bytes, hosts }, this.#runOptions)
          .catch(() => digest));
      fingerprints.set(key, fingerprint);
      parts.push(pathOf(url), fingerprint);
    }
    return parts.join();
  }

  #buildKept(source: DocumentSource): Promise<LoadedDocument> {
    return gather<LoadedDocument>(source.files, readNothing, (files) => this.#build({ ...source, files }));
  }

  async #build(source: DocumentSource): Promise<LoadedDocument | Needs> {
    const { files, provenance } = source;
    const service = this.#owner.service();
    const options = buildOptionsOf(service, this.#context.settings(), source);
    const optionsDigest = digestOfOptions(options);
    const key = digestOfText(files.root.url + contentOf(files) + optionsDigest);
    const known = failures.get(key);
    if (known) throw new DocumentError(known);
    const instances = [...(provenance.kind === 'instance' ? [provenance.instance] : []), ...service.instances];
    const input = {
      ...options,
      files,
      mounting: { ...options.mounting, origins: instances.map(({ origin }) => origin) },
    };
    try {
      const result = await this.#context.pool.run(catalogJob('build'), input, this.#runOptions);
      return 'needs' in result ? result : { ...source, ...result, optionsDigest, mount: options.mount };
    } catch (cause) {
      const problem = problemOf(cause, files.root.url);
      // Running out of time may be the machine's fault, so that is tried again after a while.
      failures.set(key, problem, isCertain(problem) ? {} : { ttl: 10 * BUILD_TIME_LIMIT });
      throw new DocumentError(problem);
    }
  }
}

/** An instance with the very document of a peer that offers no list of groups offers none either, and is not asked. */
async function sameAsPeer(
  access: InstanceAccess<DocumentEntry>,
  sets: readonly DocumentSet[],
): Promise<DocumentSet | undefined> {
  const peer = sets.find(({ hasNoList, foundAt }) => hasNoList && foundAt !== undefined);
  if (peer?.foundAt === undefined) return undefined;
  const entry = await orError(access.load({ path: peer.foundAt }, []));
  if (!(entry instanceof DocumentError))
    return entry.document === peer.entries[0]?.document ? { ...peer, entries: [entry] } : undefined;
  if (isUnreachable(entry.problem)) throw entry;
  return undefined;
}

export const entryIn = (set: DocumentSet | undefined, name: string | undefined): DocumentEntry | undefined =>
  set?.entries.find((entry) => entry.name === name);

const digestOfOptions = (options: ReturnType<typeof buildOptionsOf>): string => digestOfText(JSON.stringify(options));

const readNothing: Read = () => {
  const problem = { code: 'reference-not-followed', message: 'it was not kept', remedy: 'Start the service.' };
  return Promise.reject(new DocumentError(problem));
};

const beside = (root: ReadFile, url: string): string =>
  url.startsWith('file:') ? url : new URL(root.url).origin + pathOf(url);

/** The same for the same files on any instance. */
function contentOf({ root, others }: ReadFiles): string {
  const files = [root, ...others.values()];
  return JSON.stringify(files.map((file) => ('url' in file ? [pathOf(file.url), file.digest] : file.code)));
}

/** Shares the bytes that are held anyway. A file whose bytes are dropped loses its ETag, as a 304 would not do. */
function withBytesOf(held: ReadFiles, fresh: ReadFiles): ReadFiles {
  const bytes = new Map(filesIn(held).map((file) => [file.digest, file.bytes]));
  return mapFiles(fresh, (file) => ({
    ...file,
    bytes: bytes.get(file.digest) ?? NO_BYTES,
    etag: bytes.has(file.digest) ? file.etag : null,
  }));
}

const isCertain = ({ code }: Problem): boolean => code !== 'document-too-slow' && code !== 'document-failed';

function problemOf(cause: unknown, url: string): Problem {
  const { code, message, remedy } =
    cause instanceof DocumentError
      ? cause.problem
      : {
          code: 'document-failed',
          message: `it could not be processed (${messageOf(cause)})`,
          remedy: 'Check it with an OpenAPI validator. If it is valid, report this as a fault in Specgate.',
        };
  const isLocated = /^(https?:\/\/|\/|[A-Z]:\\)/.test(message);
  return { code, message: isLocated ? message : `${displayName(url)}: ${message}`, remedy };
}
