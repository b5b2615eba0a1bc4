import { DocumentError, messageOf } from '../common/errors.js';
import type { Instance, Service } from '../model/service.js';
import { Archiver } from './archiver.js';
import { DocumentBuilder } from './builder.js';
import type { Context } from './context.js';
import { type DocumentsView, documentsViewOf, type LiveDocuments } from './documents-view.js';
import { isTimedOut } from './fetch/download-failures.js';
import { orError } from './fetch/locate.js';
import { InstanceReader, type ReaderOwner, registrationOf } from './instance-reader.js';
import {
  type DocumentSet,
  digestOfSet,
  documentsIn,
  entryIn,
  isComplete,
  type LoadedDocument,
  NO_DOCUMENTS,
} from './loaded-document.js';
import { DocumentLoader } from './loader.js';

/** How long requests wait for a first read that is running: when nothing is known of the service, and otherwise. */
const WAIT_FOR_UNKNOWN = 2000;
const WAIT_FOR_KNOWN = 250;
/** How long an unread instance gets no traffic while another is read. */
const OVERDUE_AFTER = 10_000;

export interface RefresherOptions {
  readonly context: Context;
  /** What the service served when it last left, if it has been here before. */
  readonly lastKnown: DocumentSet | undefined;
  onChange(): void;
}

/** Ties each of one service's instances to the revision that it serves, and says which revision is current. */
export class DocumentRefresher implements ReaderOwner {
  service: Service;
  view: DocumentsView;
  /** The documented ones. They stay when their last instance goes. */
  current: DocumentSet | undefined;
  readonly #options: RefresherOptions;
  readonly #builder: DocumentBuilder;
  readonly #loader: DocumentLoader;
  readonly #archiver: Archiver;
  /** By registration, newest first. */
  #readers = new Map<string, InstanceReader>();
  #interval: number;
  #recall: 'not-begun' | 'running' | 'done' = 'not-begun';
  #timer: NodeJS.Timeout | undefined;
  #isNew = true;
  #isAwaited = false;
  #isRebuilding = false;
  #isStopped = false;

  constructor(service: Service, options: RefresherOptions) {
    const { context } = options;
    this.service = service;
    this.#options = options;
    this.#interval = context.settings().docs.refreshInterval;
    this.#archiver = new Archiver(context.archive);
    const owner = { service: () => this.service, sets: () => this.#sets(), isAwaited: () => this.#isAwaited };
    this.#builder = new DocumentBuilder(context, owner);
    this.#loader = new DocumentLoader(context, this.#builder, owner);
    this.view = documentsViewOf(service, context.settings(), { live: [], unread: [], overdue: [], isPending: true });
    this.update(service);
  }

  /** Takes note of a changed service or of new settings. */
  update(service: Service): void {
    const { refreshInterval } = this.#options.context.settings().docs;
    const hasMoved = locationOf(service) !== locationOf(this.service);
    const before = this.#readers;
    this.service = service;
    this.#readers = new Map();
    for (const instance of sourcesOf(service)) {
      const key = instance ? registrationOf(instance) : '';
      const hasNoDocuments = (instance?.spec ?? service.spec).kind === 'none';
      const known = before.get(key);
      const isKept = known && (known.documents === NO_DOCUMENTS) === hasNoDocuments && before.delete(key);
      const reader = isKept ? known : new InstanceReader(this, instance, hasNoDocuments);
      const hasOwnMoved = JSON.stringify(reader.instance?.spec) !== JSON.stringify(instance?.spec);
      reader.instance = instance;
      this.#readers.set(key, reader);
      if (!isKept || hasMoved || hasOwnMoved) reader.readSoon(true);
    }
    for (const gone of before.values()) gone.stop();
    // The newest instance is read most often, and that may be another one now.
    const hasNewIntervals = this.#interval !== refreshInterval || before.size > 0;
    this.#interval = refreshInterval;
    if (hasNewIntervals) for (const reader of this.#readers.values()) reader.schedule();
    this.#review();
  }

  /** A request waits, so this service goes to the front of every queue. */
  prioritize(): void {
    this.#isAwaited = true;
    this.#review();
  }

  /** The instance may have restarted, with other documents. */
  recheck(instanceKey: string): void {
    for (const reader of this.#readers.values()) if (reader.instance?.key === instanceKey) reader.readSoon();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    for (const reader of this.#readers.values()) reader.stop();
  }

  async load(reader: InstanceReader, isRoutine: boolean): Promise<DocumentSet | DocumentError | undefined> {
    const read = async (): Promise<DocumentSet | DocumentError | undefined> => {
      const { instance, documents: previous, signal } = reader;
      if (signal.aborted) return undefined;
      if (reader.firstReadAt === undefined) {
        reader.firstReadAt = this.#options.context.waitingClock();
        // The wait runs from the last first read. Not at once, since that may begin inside `update`.
        if (![...this.#readers.values()].some(({ firstReadAt, documents }) => !documents && firstReadAt === undefined))
          queueMicrotask(() => this.#review());
      }
      const loaded = await orError(this.#loader.load({ instance, previous, signal }));
      return loaded instanceof DocumentError || isComplete(loaded) ? loaded : this.#completed(loaded, reader);
    };
    // At a cold start this queues every service's newest instance first, so the others need not search for the document.
    if (reader !== this.#newest()) await undefined;
    const priority = { background: isRoutine && reader.documents !== undefined, isAwaited: () => this.#isAwaited };
    return this.#guarded(this.#options.context.readQueue(read, priority));
  }

  /** The newest instance is read at every interval and the others take turns, so many instances cost little more. */
  intervalOf(reader: InstanceReader): number {
    return this.#interval * (reader === this.#newest() ? 1 : this.#readers.size - 1);
  }

  onRead(reader: InstanceReader, previous: DocumentSet | undefined, isRoutine: boolean): void {
    // What changed on one instance with no sign in the registry has probably changed on the others too.
    if (isRoutine && previous && reader.documents && digestOfSet(previous) !== digestOfSet(reader.documents)) {
      for (const other of this.#readers.values()) if (other !== reader) other.readSoon();
    }
    this.#review();
  }

  /** An instance with a document that cannot be read counts as read only while no other is read whole. */
  #completed(set: DocumentSet, reader: InstanceReader): DocumentSet | DocumentError {
    const missing = set.entries.find(({ document }) => !document)?.failure;
    const others = [...this.#readers.values()].filter((other) => other !== reader);
    if (missing && others.some(({ documents }) => documents && isComplete(documents)))
      return new DocumentError(missing);
    const entries = set.entries.map((entry) => {
      const { document, fetchedAt } = entryIn(this.current, entry.name) ?? {};
      return entry.document ? entry : { ...entry, document, fetchedAt };
    });
    return { ...set, entries };
  }

  #newest(): InstanceReader | undefined {
    return this.#readers.values().next().value;
  }

  #sets(): DocumentSet[] {
    return [this.current, ...[...this.#readers.values()].map(({ documents }) => documents)].flatMap((set) => set ?? []);
  }

  /** Works out the view from all that is known, and again when the next time limit passes. */
  #review(recalled?: DocumentSet): void {
    if (this.#isStopped) return;
    const now = performance.now();
    let next = Number.POSITIVE_INFINITY;
    const hasPassed = (time: number): boolean => {
      if (time > now) next = Math.min(next, time);
      return time <= now;
    };
    const readers = [...this.#readers.values()];
    const all = liveDocumentsOf(readers);
    const live = all.filter(({ documents }) => documents !== NO_DOCUMENTS);
    const unread = readers.filter(({ documents }) => !documents);
    // An overloaded gateway causes timeouts itself, so one ends the wait only by the waiting clock.
    const untried = unread.filter(({ hasTried, failure }) => !hasTried || (failure && isTimedOut(failure)));
    const { fetchTimeout } = this.#options.context.settings().docs;
    const wait = Math.min(this.current || live.length > 0 ? WAIT_FOR_KNOWN : WAIT_FOR_UNKNOWN, fetchTimeout);
    const isExpected = untried.some(
      ({ firstReadAt }) =>
        firstReadAt === undefined || !hasPassed(now + firstReadAt + wait - this.#options.context.waitingClock()),
    );
    const isReading = isExpected || (untried.length > 0 && this.#loader.isBuilding);
    if (isReading && !isExpected) hasPassed(now + WAIT_FOR_KNOWN);

    // Choosing before every instance has had its first read would show one revision for a moment, then another.
    const digest = this.current && digestOfSet(this.current);
    const isCurrentLive = live.some((each) => each.digest === digest);
    const isUndecided = this.current ? isExpected && !isCurrentLive : isReading && this.#isNew;
    if (!isUndecided) this.current = live[0]?.documents ?? this.current;
    const isFirstChoice = this.#isNew && readers.length > 0 && !isReading;
    if (isFirstChoice) this.#isNew = false;
    const isUnknown = !this.current && live.length === 0;
    const needsLastKnown = isUnknown ? this.#isAwaited || !isReading : isFirstChoice && unread.length > 0;
    if (needsLastKnown) void this.#guarded(this.#recallOnce());
    const isDocumented = this.service.spec.kind !== 'none';
    const isPending = isDocumented && (isUndecided || (!this.current && this.#recall === 'running'));
    if (live[0] && !isUndecided && !isReading && this.#recall !== 'running') {
      const retryAt = this.#archiver.offer(this.service, live[0], this.#readers);
      if (retryAt !== undefined) hasPassed(retryAt);
    }

    const overdue = all.length > 0 ? unread.filter(({ unreadSince }) => hasPassed(unreadSince + OVERDUE_AFTER)) : [];
    const before = this.view;
    const current = isDocumented ? this.current : all.length > 0 ? NO_DOCUMENTS : undefined;
    const state = { current, recalled, live: all, unread, overdue, isPending };
    this.view = documentsViewOf(this.service, this.#options.context.settings(), state, before);
    if (!this.view.revisions.isPending && !isReading) this.#isAwaited = false;
    if (this.view.outline !== before.outline) this.#options.onChange();
    clearTimeout(this.#timer);
    if (Number.isFinite(next)) this.#timer = setTimeout(() => this.#review(), next - now + 1).unref();
    if (!this.#isRebuilding) void this.#guarded(this.#rebuild());
  }

  async #recallOnce(): Promise<void> {
    if (this.#recall !== 'not-begun' || this.service.spec.kind === 'none') return;
    this.#recall = 'running';
    const recalled = await (this.#options.lastKnown ?? this.#guarded(this.#loader.recall()));
    this.#recall = 'done';
    this.current ??= recalled;
    const unread = [...this.#readers.values()].flatMap(({ instance, documents }) =>
      documents ? [] : (instance ?? []),
    );
    if (recalled) this.#archiver.assumeServedBy(unread);
    this.#review(recalled);
  }

  // Apart from reads, so that a service that hangs cannot delay a change of settings, such as hiding a path.
  async #rebuild(): Promise<void> {
    const nextOutdated = (): LoadedDocument | undefined =>
      [...new Set(this.#sets().flatMap(documentsIn))].find((document) => this.#builder.isOutdated(document));
    this.#isRebuilding = true;
    try {
      for (let document = nextOutdated(); document && !this.#isStopped; document = nextOutdated()) {
        await this.#builder.rebuild(document);
        this.#review();
      }
    } finally {
      this.#isRebuilding = false;
    }
  }

  // Only a fault in the gateway gets this far, and it must cost no more than one attempt on one service.
  #guarded<Result>(work: Promise<Result>): Promise<Result | undefined> {
    return work.catch((error) => {
      const message = `Reading its documents failed: ${messageOf(error)}`;
      if (!this.#isStopped) this.#options.context.log.error({ service: this.service.name }, message);
      return undefined;
    });
  }
}

/** The current revision comes first: the one whose oldest instance is the youngest. */
function liveDocumentsOf(readers: readonly InstanceReader[]): LiveDocuments[] {
  const byDigest = new Map<string, LiveDocuments>();
  for (const reader of readers) {
    if (!reader.documents) continue;
    const digest = digestOfSet(reader.documents);
    const known = byDigest.get(digest);
    // The newest instance that answers speaks for the revision.
    const leads = !known || (known.readers[0]?.failure !== undefined && !reader.failure);
    byDigest.set(digest, {
      digest,
      age: Math.min(known?.age ?? Number.POSITIVE_INFINITY, reader.instance?.registeredAt ?? 0),
      documents: leads ? reader.documents : known.documents,
      readers: leads ? [reader, ...(known?.readers ?? [])] : [...known.readers, reader],
    });
  }
  return [...byDigest.values()].sort((a, b) => b.age - a.age || (a.digest < b.digest ? -1 : 1));
}

/** The instances to tie to a revision: the healthy ones, if any of them has a document. Undefined stands for the `specFile`. */
function sourcesOf({ spec, instances, routes }: Service): (Instance | undefined)[] {
  if (spec.kind === 'file') return [undefined];
  const healthy = routes[0].withheld ? [] : instances.filter(({ health }) => health !== 'critical');
  return healthy.some((instance) => (instance.spec ?? spec).kind !== 'none') ? healthy : [];
}

/** All in a service that decides where and how its documents are read. */
const locationOf = ({ contextPath, spec, routes, settings }: Service): string =>
  JSON.stringify([spec, contextPath ?? routes[0].basePath, settings.specHeaders]);
