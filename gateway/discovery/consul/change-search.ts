import { setMaxListeners } from 'node:events';
import { Allowance } from '../../common/allowance.js';
import type { Query, Reply } from './client.js';
import { NodeDump } from './node-dump.js';
import { type CheckList, changedKeys, type Fingerprints, parseChecks, parseNodes } from './replies.js';
import type { StoredService } from './service-store.js';
import type { CatalogWrite, ChangeDetector, FollowContext } from './service-watches.js';
import { pause, serialize, watch } from './watch.js';

const WAIT = 30_000;
const FAILING = 'Status != "passing"';
/** Longer than the pause between two reads of the failing checks. */
const CONFIRM_AFTER = 1000;
/** A deploy changes one service many times, so the latest to change are the first to be looked at. */
const RECENT_SERVICES = 8;
/** Of the services that are not followed, so many are read to account for one write. */
const MOST_OTHER_READS = 16;
/** A longer run of indexes is never accounted for in full. */
const LONGEST_RUN = 256;
const CHECKS_PER_MILLISECOND = 15;
/** Indexes that are probably not the catalog's wait so long, and then share one node dump. */
const DOUBT_DELAY = 3000;

const PARALLEL_READS = 12;
const READS_PER_SECOND = 300;

/**
 * For more services than can each have a connection. Two blocking queries show failing checks and nodes' addresses. Any
 * other change shows only as a new index of the catalog, so the service that was written at that index is searched for.
 */
export class ChangeSearch implements ChangeDetector {
  readonly ready: Promise<unknown>;
  private readonly stopped = new AbortController();
  private allChecks: Fingerprints = new Map();
  private recent: string[] = [];
  /** Indexes whose write has not been found. */
  private readonly sought = new Set<number>();
  /** Writes that a read showed before the catalog's index did. */
  private foundEarly = new Set<number>();
  private checkCount = 0;
  private checksQuietUntil = 0;
  private readonly dump: NodeDump;
  private pass: string[] = [];
  private passReads = 0;
  /** A pass runs at full speed until it has spent these, so that endless churn cannot keep Consul busy. */
  private readonly reads = new Allowance(5000, READS_PER_SECOND);
  /** Full searches for an index that may not be the catalog's at all: a few in a row, and then one a minute. */
  private readonly doubtfulSearches = new Allowance(3, 1 / 60);

  constructor(
    private readonly context: FollowContext,
    private catalogIndex: number,
  ) {
    setMaxListeners(0, this.stopped.signal);
    this.dump = new NodeDump(context, this.stopped.signal);
    // Without the list of nodes, the slow sweep still finds a new address.
    const nodes = this.watchNodes().catch(() => undefined);
    this.ready = Promise.all([this.watchFailingChecks(), nodes, this.readAllChecks()]);
    context.session.spawn(this.ready, this.stopped.signal);
  }

  onRead(key: string, now: StoredService, before: StoredService | undefined): void {
    // A deregistration leaves no record, but it sets the service's index.
    const hasShrunk = before !== undefined && now.instances.length < before.instances.length;
    for (const index of hasShrunk ? [...now.writes, now.index] : now.writes) {
      this.sought.delete(index);
      if (index > this.catalogIndex && this.foundEarly.size < LONGEST_RUN) this.foundEarly.add(index);
    }
    const isNews = before !== undefined && before.instances !== now.instances;
    if (isNews || now.instances.some(({ modifyIndex }) => modifyIndex >= this.catalogIndex)) {
      this.recent = [...new Set([key, ...this.recent])].slice(0, RECENT_SERVICES);
    }
    const mayBeBrief = before ? isNews : now.instances.some(({ health }) => health !== 'passing');
    if (mayBeBrief && this.context.followed.has(key)) void this.confirm(key);
  }

  onCatalogWrite(write: CatalogWrite): void {
    const { store, session } = this.context;
    const { from, to, changed } = write;
    const run = Array.from({ length: Math.min(to - from, LONGEST_RUN) }, (_, n) => to - n);
    const goneServices = changed.filter((key) => !store.listing.has(key)).length;
    const indexes = run.filter((index) => !this.foundEarly.has(index)).slice(goneServices);
    this.catalogIndex = to;
    this.foundEarly = new Set([...this.foundEarly].filter((index) => index > to));
    for (const index of indexes) this.sought.add(index);
    session.spawn(this.search(indexes, write), this.stopped.signal);
  }

  stop(): void {
    this.stopped.abort();
  }

  /** Looks in the cheapest places first. */
  private async search(
    indexes: readonly number[],
    { to, hasBlocked, changed, changesRead }: CatalogWrite,
  ): Promise<void> {
    const isFound = (some: readonly number[]): boolean => !some.some((index) => this.sought.has(index));
    // Only the latest index is surely the catalog's. In a busy cluster most of those before it are other kinds of write,
    // and all of them if the query was waiting, but for one made at the very same moment.
    const likely = hasBlocked ? indexes.filter((index) => index === to && changed.length === 0) : indexes;
    await changesRead;
    if (!isFound(likely)) await this.read(this.recent);
    if (!isFound(likely)) await this.readChangedChecks();
    const isUrgent = !isFound(likely) && (this.sought.has(to) || this.mayHurryInDoubt());
    if (!isFound(indexes) && !isUrgent) await pause(DOUBT_DELAY, this.stopped.signal);
    if (!isFound(indexes)) await this.readChangedInstances();
    if (!isFound(likely) && isUrgent) await this.readEach(() => isFound(likely));
    for (const index of indexes) this.sought.delete(index);
  }

  private mayHurryInDoubt(): boolean {
    if (this.doubtfulSearches.left() < 1) return false;
    this.doubtfulSearches.spend(1);
    return true;
  }

  /** The dump shows what every write so far has done, so it ends the search for all of them. */
  private readonly readChangedInstances = serialize(async () => {
    await this.dump.turn();
    const indexes = [...this.sought];
    const changed = indexes.length > 0 && (await this.dump.changedKeys(this.checkCount));
    if (!changed) return;
    for (const index of indexes) this.sought.delete(index);
    void this.read(changed);
  });

  /** The last resort: reads the followed services one by one, until `isDone` or each has been read. */
  private async readEach(isDone: () => boolean): Promise<void> {
    const { signal } = this.stopped;
    // Searches share one pass, which goes on from where it is, so that a run of writes cannot keep it from its end.
    this.pass = [...new Set([...this.pass, ...this.context.followed])];
    const end = this.passReads + this.pass.length;
    const readOn = async (): Promise<void> => {
      while (!signal.aborted && this.passReads < end && !isDone()) {
        const key = this.pass.shift();
        this.passReads++;
        this.reads.spend(1);
        await pause((-this.reads.left() / READS_PER_SECOND) * 1000, signal);
        if (key !== undefined && !signal.aborted) await this.context.reader.read(key, { background: true });
      }
    };
    await Promise.all(Array.from({ length: PARALLEL_READS }, readOn));
  }

  /** An instance that has checks brings them and takes them with it, so the list of all checks names its service. */
  private readonly readChangedChecks = serialize(async () => {
    const { followed, store } = this.context;
    await pause(this.checksQuietUntil - performance.now(), this.stopped.signal);
    const changed = await this.readAllChecks();
    const others = changed.filter((key) => !followed.has(key) && store.listing.has(key)).slice(0, MOST_OTHER_READS);
    await this.read([...changed.filter((key) => followed.has(key)), ...others]);
  });

  private async readAllChecks(): Promise<string[]> {
    const { client } = this.context.session;
    const reply = await client.checks({ signal: this.stopped.signal });
    const before = this.allChecks;
    this.allChecks = parseChecks(client, reply).services;
    this.checkCount = Array.isArray(reply.body) ? reply.body.length : 0;
    this.checksQuietUntil = performance.now() + this.checkCount / CHECKS_PER_MILLISECOND;
    return changedKeys(before, this.allChecks);
  }

  private watchFailingChecks(): Promise<void> {
    const { client } = this.context.session;
    return this.watchList<CheckList>(
      (query) => client.checks({ ...query, filter: FAILING }),
      (reply) => parseChecks(client, reply),
      (before, now) => [
        ...changedKeys(before.services, now.services),
        ...this.keysOn(changedKeys(before.nodes, now.nodes)),
      ],
    );
  }

  private watchNodes(): Promise<void> {
    const { client } = this.context.session;
    return this.watchList<Fingerprints>(
      (query) => client.nodes(query),
      (reply) => parseNodes(client, reply),
      (before, now) => this.keysOn(changedKeys(before, now)),
    );
  }

  /** Resolves after the first read of the list. From then on, the services that each change affects are read. */
  private async watchList<List>(
    ask: (query: Query) => Promise<Reply>,
    parse: (reply: Reply) => List,
    affected: (before: List, now: List) => string[],
  ): Promise<void> {
    const { session, followed } = this.context;
    const { signal } = this.stopped;
    const first = await ask({ signal });
    let list = parse(first);
    const onReply = (reply: Reply): boolean => {
      const before = list;
      list = parse(reply);
      const keys = affected(before, list).filter((key) => followed.has(key));
      void this.read(keys);
      return keys.length > 0;
    };
    const watching = watch({
      signal,
      from: first.index,
      wait: WAIT,
      ask: (blocking) => ask({ blocking, signal }),
      onReply,
    });
    session.spawnWatch(watching, signal);
  }

  private keysOn(nodeNames: readonly string[]): string[] {
    if (nodeNames.length === 0) return [];
    const { store, reader } = this.context;
    const nodes = new Set(nodeNames);
    const there = [...store.services].filter(([, { instances }]) => instances.some(({ node }) => nodes.has(node)));
    // A read in flight may yet show an instance on such a node, as it was before.
    return [...there.map(([key]) => key), ...reader.keysInFlight()];
  }

  /** A read can catch a status so brief that the list of failing checks shows neither its start nor its end. */
  private async confirm(key: string): Promise<void> {
    await pause(CONFIRM_AFTER, this.stopped.signal);
    if (!this.stopped.signal.aborted) await this.context.reader.read(key, { background: true });
  }

  /** A long list goes in the background, so that it does not delay a new service. */
  private read(keys: readonly string[]): Promise<unknown> {
    const background = keys.length > MOST_OTHER_READS;
    return Promise.all(keys.map((key) => this.context.reader.read(key, { background })));
  }
}
