import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { LEVELS, type Level } from '../../common/diff-rules.js';
import type { Logger } from '../../common/log.js';
import { createProblemTracker } from '../../common/problem-log.js';
import type { ThreadPool } from '../../common/thread-pool.js';
import type { Settings } from '../../config/settings.js';
import type { DocumentArchive } from '../../documents/context.js';
import type { GroupView } from '../../documents/views.js';
import type { Problem } from '../../model/problem.js';
import type { Json } from '../../openapi/json.js';
import type { RoutePaths } from '../../openapi/mapping/route-paths.js';
import { describeSummary, type Summary, summarize } from '../diff/change.js';
import { entryOf, headlineOf, publicEntryOf } from './entry.js';
import { createOfferQueue, followServedGroups } from './offer-queue.js';
import { createPublicHistory, type PublicHistory } from './public-history.js';
import { checkRecentFiles, listAllChanges, recallService } from './queries.js';
import { IN_BACKGROUND, job, notRecorded, recordVersion } from './recorder.js';
import { MOST_GROUPS } from './store/retention.js';
import { openStore, type Stored } from './store/store.js';
import { hiddenPatternsOf, type PatternsFor } from './visibility.js';
import { createWebhook } from './webhook.js';

export interface ChangeCount {
  readonly group: string;
  readonly level: Level;
  readonly count: number;
}

export interface History extends DocumentArchive {
  readonly public: PublicHistory;
  /** To be told the catalog's groups at each change, so that `recall` leaves out what a service has dropped. */
  setGroups(groups: readonly GroupView[]): void;
  /** The latest versions, hidden operations included: for the admin port only. */
  changes(): Promise<Json>;
  /** Since this process started. */
  changeCounts(): readonly ChangeCount[];
  /** These have been logged already. */
  problems(): readonly Problem[];
  /** Resolves when every document offered so far has been dealt with. */
  idle(): Promise<void>;
  /** Gives what is under way a moment to finish, so call it before closing the pool. */
  close(): Promise<void>;
}

export interface HistoryOptions {
  readonly settings: () => Settings;
  readonly log: Logger;
  readonly pool: ThreadPool;
  /** A service's routes now. A new one that documents nothing gives no new version, yet a pattern may name it. */
  readonly routesOf?: (service: string) => readonly RoutePaths[] | undefined;
  /** In bytes, for the versions that are not on a disk. */
  readonly memoryLimit?: number;
}

const MEMORY_LIMIT = 32 * 1024 * 1024;
const CLOSING_TIME = 3000;

export async function openHistory({
  settings,
  log,
  pool,
  routesOf,
  memoryLimit = MEMORY_LIMIT,
}: HistoryOptions): Promise<History> {
  const problems = createProblemTracker(log);
  const store = await openStore({
    directory: settings().dataDir,
    problems,
    memoryLimit,
    keep: () => settings().history.keep,
    hasDigest: (stored, digest) => pool.run(job('hasDigest'), { stored, digest }, IN_BACKGROUND),
  });
  const patternsFor: PatternsFor = (origin) => hiddenPatternsOf(origin, routesOf?.(origin.service) ?? [], settings());
  const webhook = createWebhook(settings, problems);
  const counts = new LRUCache<string, Summary>({ max: MOST_GROUPS });
  const closed = new AbortController();
  const checked = checkRecentFiles(store, closed.signal);

  function announce({ version: { id }, record }: Stored): void {
    const entry = entryOf(id, record);
    const { group, version, previousVersion, summary } = entry;
    // The zeros of a first version let Prometheus see the first change as an increase.
    const total = counts.get(group) ?? summarize([]);
    for (const level of LEVELS) total[level] += summary[level];
    counts.set(group, total);
    const news = record.previous ? describeSummary(summary) : 'first seen';
    const fields = { group, version, previousVersion, ...summary };
    log[summary.breaking > 0 ? 'warn' : 'info'](fields, `New API version, ${headlineOf(entry)}: ${news}`);

    const now = { operations: record.hidden, patterns: patternsFor(record), prefix: record.prefix };
    const shown = record.previous && publicEntryOf(id, record, now);
    if (shown) webhook.announce(shown);
  }

  const queue = createOfferQueue(async (offer) => {
    try {
      const added = await recordVersion(offer, { store, pool, problems, settings: settings(), patternsFor });
      if (added) announce(added);
    } catch (error) {
      if (!closed.signal.aborted) problems.raise(notRecorded(offer.group, error), offer.group);
    }
  });
  const served = followServedGroups(store, queue);

  return {
    public: createPublicHistory(store, pool, patternsFor),
    record(offer) {
      if (!closed.signal.aborted) queue.add(offer);
    },
    setGroups: served.set,
    recall: (service) => recallService(store, pool, service),
    changes: () => listAllChanges(store),
    changeCounts: () =>
      [...counts].flatMap(([group, total]) => LEVELS.map((level) => ({ group, level, count: total[level] }))),
    problems: problems.list,
    idle: () => checked.then(queue.idle).then(served.idle),
    async close() {
      const deadline = sleep(CLOSING_TIME, undefined, { signal: closed.signal }).catch(() => {});
      const hasWorkThatLasts = store.hasDisk || settings().history.webhook;
      if (hasWorkThatLasts)
        await Promise.race([queue.idle().then(served.idle).then(store.close).then(webhook.idle), deadline]);
      closed.abort();
      queue.clear();
      webhook.close();
      void store.close();
    },
  };
}
