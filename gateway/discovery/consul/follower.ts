import { matchesAny, type Selector, selectsInstance } from '../selector.js';
import { ChangeSearch } from './change-search.js';
import type { Reply } from './client.js';
import { hiddenByAcls } from './consul-error.js';
import { changedKeys, type Listing, parseListing } from './replies.js';
import { ServiceReader } from './service-reader.js';
import type { ServiceStore, StoredService } from './service-store.js';
import { type ChangeDetector, type FollowContext, ServiceWatches } from './service-watches.js';
import type { Session } from './session.js';
import type { Status } from './status.js';
import { sweep } from './sweep.js';
import { pause, serialize } from './watch.js';

/** Up to this many services each get a blocking query. The margin keeps a fleet of about that size from flipping. */
const MOST_WATCHES = 100;
const WATCH_MARGIN = 20;
/** So many unselected services are read as soon as they appear, since a meta key may yet select them. */
const MOST_UNSELECTED_READS = 32;
const META_SEARCH_INTERVAL = 100;

interface FollowerOptions {
  readonly session: Session;
  readonly store: ServiceStore;
  readonly status: Status;
  readonly mayWatchServices: boolean;
  /** How long the first read of the followed services may stand still before it goes on without the rest. */
  readonly loadingTimeout: number;
  selector(): Selector;
  /** Called whenever `isLoaded` may have turned true. */
  onProgress(): void;
}

/** Decides which of the catalog's services are kept up to date, and by what means. */
export class Follower {
  private readonly followed = new Set<string>();
  private readonly reader: ServiceReader;
  private readonly context: FollowContext;
  private detector: ChangeDetector | undefined;
  /** The services that Consul says have one of the selector's meta keys. All of them, if it cannot filter. */
  private withMetaKey: Listing = new Map();
  /** Until the first snapshot: the services that it waits for. */
  private readonly unread = new Set<string>();
  private stalled: NodeJS.Timeout | undefined;

  constructor(
    private readonly options: FollowerOptions,
    private catalog: Reply,
  ) {
    const { session, store, status } = options;
    this.reader = new ServiceReader({
      session,
      store,
      isSelected: (service) => this.selects(service),
      onRead: (key, now, before) => this.onRead(key, now, before),
      onProblem: (problem) => status.setProblem('services', problem),
    });
    this.context = { session, store, reader: this.reader, followed: this.followed };
    session.signal.addEventListener('abort', () => {
      clearTimeout(this.stalled);
      this.detector?.stop();
    });
  }

  /** False also when ACLs hide every instance, since a gateway without a single route must not turn ready for that. */
  get isLoaded(): boolean {
    const { store } = this.options;
    const isVisible = (key: string): boolean => Boolean(store.services.get(key)?.instances.length);
    const isBlind = store.hidden.size > 0 && ![...this.followed].some(isVisible);
    return this.stalled !== undefined && this.unread.size === 0 && !isBlind;
  }

  async start(listing: Listing): Promise<void> {
    const { session, store, status, loadingTimeout, onProgress } = this.options;
    this.withMetaKey = await this.listWithMetaKey();
    if (session.signal.aborted) return;
    status.setProblem('services', undefined);
    const changed = store.setListing(listing);
    void this.update([...(store.isOpen ? changed : listing.keys()), ...this.unlistedKeys()], listing.keys());
    await this.detector?.ready;
    if (session.signal.aborted) return;
    this.stalled = setTimeout(() => {
      this.unread.clear();
      onProgress();
    }, loadingTimeout);
    session.spawn(sweep(this.context, () => this.catalog.index));
    this.reportHidden();
    onProgress();
  }

  /** Returns whether the listing has changed. */
  onCatalog(listing: Listing, reply: Reply, hasBlocked: boolean): boolean {
    const { session, store } = this.options;
    const before = this.catalog;
    const [from, to] = [before.index ?? 0, reply.index ?? 0];
    this.catalog = reply;
    const changed = store.setListing(listing);
    const hasNewPolicy = reply.isAclFiltered !== before.isAclFiltered || (to === from && changed.length > 0);
    if (to === from && to !== 0 && !hasNewPolicy) return false;
    this.suspectMassRemoval(changed, to - from);
    const changesRead = this.update(changed);
    if (hasNewPolicy) void this.read([...this.followed, ...store.hidden]);
    else this.detector?.onCatalogWrite?.({ from, to, hasBlocked, changed, changesRead });
    session.spawn(this.searchMetaKeys());
    return changed.length > 0;
  }

  onSelectorChange(): void {
    if (!this.detector) return;
    void this.update([], [...this.options.store.listing.keys(), ...this.followed]);
    this.options.session.spawn(this.searchMetaKeys());
  }

  /** Reads the services that have `changed`, and those of the `candidates` that are followed from now on. */
  private update(changed: readonly string[], candidates: Iterable<string> = changed): Promise<unknown> {
    const { store } = this.options;
    const due = [...candidates].filter((key) => this.refollow(key));
    const unselected: string[] = [];
    for (const key of changed) {
      const stored = store.services.get(key);
      if (this.followed.has(key) || (stored && (this.selects(stored) || store.hidden.has(key)))) due.push(key);
      else if (store.listing.has(key)) unselected.push(key);
      else this.forget(key);
    }
    if (this.chooseDetector()) due.push(...this.followed);
    return this.read([...new Set([...due, ...(unselected.length > MOST_UNSELECTED_READS ? [] : unselected)])]);
  }

  /** Returns whether the service has just become followed. */
  private refollow(key: string): boolean {
    const wasFollowed = this.followed.has(key);
    if (this.shouldFollow(key)) this.followed.add(key);
    else if (this.followed.delete(key)) this.detector?.onUnfollowed?.(key);
    return !wasFollowed && this.followed.has(key);
  }

  private shouldFollow(key: string): boolean {
    const { store, selector } = this.options;
    const listed = store.listing.get(key);
    const stored = store.services.get(key);
    // A sidecar inherits its service's tags and meta, and is never exposed.
    if (stored?.instances.length && stored.instances.every(({ kind }) => kind !== '')) return false;
    // The listing can be seconds behind a read.
    if (!listed) return stored !== undefined && stored.instances.length > 0 && this.selects(stored);
    const { names, tags } = selector();
    if (this.withMetaKey.has(key) || matchesAny(names, key)) return true;
    return listed.tags.some((tag) => matchesAny(tags, tag)) || (stored !== undefined && this.selects(stored));
  }

  private selects({ name, instances }: StoredService): boolean {
    const selector = this.options.selector();
    return matchesAny(selector.names, name) || instances.some((instance) => selectsInstance(selector, instance));
  }

  /** Returns whether there is a new one, which knows of no earlier read. */
  private chooseDetector(): boolean {
    const { session, mayWatchServices } = this.options;
    const isWatching = this.detector instanceof ServiceWatches;
    const shouldWatch = mayWatchServices && this.followed.size <= MOST_WATCHES + (isWatching ? WATCH_MARGIN : 0);
    if (session.signal.aborted || (this.detector && shouldWatch === isWatching)) return false;
    this.detector?.stop();
    this.detector = shouldWatch
      ? new ServiceWatches(this.context)
      : new ChangeSearch(this.context, this.catalog.index ?? 0);
    return true;
  }

  private async read(keys: readonly string[]): Promise<void> {
    if (!this.options.store.isOpen) for (const key of keys) this.unread.add(key);
    this.stalled?.refresh();
    // A detector that fails to start ends the session by itself.
    await this.detector?.ready.catch(() => undefined);
    await Promise.all(keys.map((key) => this.reader.read(key, { background: keys.length > MOST_UNSELECTED_READS })));
  }

  private onRead(key: string, now: StoredService, before: StoredService | undefined): void {
    const { store } = this.options;
    if (this.refollow(key) && this.chooseDetector()) void this.read([...this.followed]);
    this.detector?.onRead(key, now, before);
    const mattersHidden = this.followed.has(key) || store.hidden.has(key) || (before && this.selects(before));
    this.setHidden(key, Boolean(now.isAclFiltered && mattersHidden));
    if (!store.listing.has(key) && !store.hidden.has(key) && !this.followed.has(key)) this.forget(key);
    this.markRead(key);
  }

  private forget(key: string): void {
    this.options.store.delete(key);
    this.markRead(key);
  }

  private markRead(key: string): void {
    if (this.options.store.isOpen) return;
    if (this.unread.delete(key)) this.stalled?.refresh();
    this.options.onProgress();
  }

  private setHidden(key: string, isHidden: boolean): void {
    const { store } = this.options;
    if (isHidden === store.hidden.has(key)) return;
    if (isHidden) store.hidden.add(key);
    else store.hidden.delete(key);
    if (!isHidden) void this.readHidden();
    this.reportHidden();
  }

  /** A repaired policy that shows one service again most likely shows the others too. */
  private readonly readHidden = serialize(() => this.read([...this.options.store.hidden]));

  private reportHidden(): void {
    const { session, store, status } = this.options;
    status.setProblem('acls', store.hidden.size > 0 ? hiddenByAcls(session.client.address, store.hidden) : undefined);
  }

  /** Those that an earlier session read, and that Consul no longer lists. */
  private unlistedKeys(): string[] {
    const { services, listing } = this.options.store;
    return [...services.keys()].filter((key) => !listing.has(key));
  }

  /** An agent deregisters one instance with each write, so more services gone than there were writes is no such thing. */
  private suspectMassRemoval(changed: readonly string[], writes: number): void {
    const { services, listing, suspect } = this.options.store;
    const gone = changed.filter((key) => !listing.has(key) && services.get(key)?.agents.size);
    if (writes > 0 && gone.length > writes) for (const key of gone) suspect.set(key, 'restore');
  }

  /** The listing shows tags but no meta, so Consul is asked for the services that have one of the keys. */
  private async listWithMetaKey(): Promise<Listing> {
    const { client } = this.options.session;
    const keys = this.options.selector().metaKeys.filter((key) => !key.includes('*'));
    if (keys.length === 0) return new Map();
    const filter = [...new Set(keys)].map((key) => `${JSON.stringify(key)} in ServiceMeta`).join(' or ');
    return parseListing(client, await client.catalog({ filter }));
  }

  private readonly searchMetaKeys = serialize(async () => {
    const before = this.withMetaKey;
    this.withMetaKey = await this.listWithMetaKey();
    void this.update(
      [],
      changedKeys(before, this.withMetaKey, () => ''),
    );
    await pause(META_SEARCH_INTERVAL, this.options.session.signal);
  });
}
