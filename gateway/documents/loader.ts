import { pathToFileURL } from 'node:url';
import { DocumentError } from '../common/errors.js';
import type { Instance, Service } from '../model/service.js';
import type { DocumentBuilder } from './builder.js';
import type { ArchivedDocument, Context } from './context.js';
import { gather, type Read, withFiles } from './fetch/gather.js';
import { type InstanceAccess, probe, readListed } from './fetch/locate.js';
import { fileOf, filesIn, mapFiles, type ReadFile, type ReadFiles } from './fetch/read-file.js';
import {
  builtOf,
  contentOf,
  type DocumentEntry,
  type DocumentSet,
  type DocumentSource,
  documentsIn,
  entryIn,
  type LoadedDocument,
  pathOf,
} from './loaded-document.js';

/** What a loader needs to know of its service at the moment. */
export interface LoaderOwner {
  service(): Service;
  /** What is held of the service, the current revision first. */
  sets(): readonly DocumentSet[];
}

export interface LoadRequest {
  /** Undefined for the `specFile`. */
  readonly instance: Instance | undefined;
  /** What it served at the last read, unless it has restarted since. */
  readonly previous: DocumentSet | undefined;
  readonly signal: AbortSignal;
}

const NO_BYTES = new Uint8Array();

/** Downloads one service's documents, and builds those that are not equal to one that is held already. */
export class DocumentLoader {
  readonly #context: Context;
  readonly #owner: LoaderOwner;
  readonly #builder: DocumentBuilder;
  /** Built by reads that have not ended, so the owner does not hold them yet. */
  #recent: LoadedDocument[] = [];
  #reads = 0;
  #builds = 0;
  #lastBuild: Promise<unknown> = Promise.resolve();

  constructor(context: Context, builder: DocumentBuilder, owner: LoaderOwner) {
    this.#context = context;
    this.#owner = owner;
    this.#builder = builder;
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
      const document = await this.#builder.buildKept({ name, names, url, files, provenance });
      if (!(document instanceof DocumentError)) entries.push({ name, document, fetchedAt: seenAt });
    }
    return entries.length > 0 ? { entries, problems: [] } : undefined;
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
        const document = (await this.#findEqual(source, before)) ?? (await this.#builder.build(source));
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
    for (const held of peers) {
      if (held.provenance.kind !== 'instance' || !others.includes(held.provenance.instance.key)) continue;
      if (isUnchanged && held === before.document) return held;
      if (await this.#builder.areAlike(held.files, files)) return held;
    }
    return undefined;
  }
}

const beside = (root: ReadFile, url: string): string =>
  url.startsWith('file:') ? url : new URL(root.url).origin + pathOf(url);

/** Shares the bytes that are held anyway. A file whose bytes are dropped loses its ETag, as a 304 would not do. */
function withBytesOf(held: ReadFiles, fresh: ReadFiles): ReadFiles {
  const bytes = new Map(filesIn(held).map((file) => [file.digest, file.bytes]));
  return mapFiles(fresh, (file) => ({
    ...file,
    bytes: bytes.get(file.digest) ?? NO_BYTES,
    etag: bytes.has(file.digest) ? file.etag : null,
  }));
}
