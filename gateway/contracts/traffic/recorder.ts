import { randomUUID } from 'node:crypto';
import { inSlices } from '../../common/coalesce.js';
import { messageOf } from '../../common/errors.js';
import { within } from '../../common/lifecycle.js';
import type { Logger } from '../../common/log.js';
import { createProblemTracker } from '../../common/problem-log.js';
import type { ThreadPool } from '../../common/thread-pool.js';
import type { Settings } from '../../config/settings.js';
import type { Catalog } from '../../documents/catalog.js';
import type { Problem } from '../../model/problem.js';
import type { Service } from '../../model/service.js';
import { compilePathPatterns } from '../../openapi/path-pattern.js';
import type { Collected, Deprecations, Observations, OperationCalls } from '../../policy/observing/observations.js';
import { createChecker } from './checker.js';
import { openRecordFiles } from './files.js';
import { addFinding, type Finding, findingOf, operationKeyOf } from './findings.js';
import { createFollower, liveOperations } from './following.js';
import { createOperationTotals, type OperationTotal } from './operation-totals.js';
import { addUse, dailyOf, type OperationUse, type ServiceRecord, TrafficRecord } from './record.js';
import { type ServiceReport, serviceReportOf } from './report.js';
import { SharedRecord } from './shared-record.js';
import { LAG, mergeFleet } from './watch.js';
import { createFindingsWebhook } from './webhook.js';

export interface RecorderOptions {
  readonly settings: () => Settings;
  readonly log: Logger;
  readonly pool: ThreadPool;
  readonly catalog: Pick<Catalog, 'service' | 'revisionsOf'>;
  services(): readonly Service[];
  collect(): Promise<Collected>;
  /** `deprecationsOf` has changed, though the documents have not. */
  onNewDates(): void;
}

export interface RecordReport {
  /** The same for replicas that share their record. */
  readonly recordId: string;
  readonly services: readonly ServiceReport[];
}

export interface TrafficRecorder {
  /** Of one service or of all. `window` is in milliseconds. */
  report(group?: string, window?: number): Promise<RecordReport>;
  /** Since this process started. */
  totals(): readonly OperationTotal[];
  deprecationsOf(group: string): Deprecations | undefined;
  /** These have been logged already. */
  problems(): readonly Problem[];
  /** Call it once `collect` can be called. */
  start(): void;
  /** Call it after the last request, and before closing the pool. */
  close(): Promise<void>;
}

const ROUND = 500;
/** A round's cost grows with the services and the operations that were called, so each puts the next round off by so long. */
const PAUSE_PER_SERVICE = 1;
const PAUSE_PER_OPERATION = 5;
const LONGEST_PAUSE = 10_000;
/** With the longest pause, and the writing itself, this stays within the minute that a kill may lose. */
const SAVE_EVERY = 40_000;
const PRUNE_EVERY = 60_000;
/** How long a report waits for the latest calls. */
const PATIENCE = 1000;
const CLOSING_TIME = 2000;

/** Keeps the traffic record. Each round adds what was observed, and passes that on to Redis and the disk. */
export async function openTrafficRecorder(options: RecorderOptions): Promise<TrafficRecorder> {
  const { settings, log, pool, catalog, services, collect } = options;
  const run = randomUUID();
  const problems = createProblemTracker(log);
  const record = new TrafficRecord();
  const { dataDir } = settings();
  const files = dataDir === undefined ? undefined : await openRecordFiles(dataDir, record, run, problems);
  let shared: SharedRecord | undefined;
  let next = new TrafficRecord();
  let [collectedAt, savedAt, prunedAt, pausedUntil] = [Date.now(), Date.now(), 0, 0];
  let rounds = Promise.resolve();
  let queuedRound: Promise<void> | undefined;
  let timer: NodeJS.Timeout | undefined;

  const updateOf = (group: string): ServiceRecord => next.service(group);
  const { revisionsOf } = catalog;
  const totals = createOperationTotals();
  const follower = createFollower({ record, run, revisionsOf, updateOf, onNewDates: options.onNewDates });
  const checker = createChecker({
    pool,
    updateOf,
    revisionsOf: (group) => catalog.service(group)?.liveRevisions ?? [],
    findingsOf: (group) => Object.values(record.services.get(group)?.findings ?? {}),
  });
  const webhook = createFindingsWebhook({
    settings,
    problems,
    findingOf: publicFinding,
    save: async () => files?.save(),
    claim: async (id) => shared?.claimAnnouncement(id) ?? true,
  });

  function publicFinding(group: string, key: string): Finding | undefined {
    const finding = record.services.get(group)?.findings[key];
    if (!finding || compilePathPatterns(settings().docs.hide)(finding.fault.path)) return undefined;
    return liveOperations(revisionsOf(group)).get(operationKeyOf(finding.fault))?.hidden ? undefined : finding;
  }

  function addObservations({ group, operations, sightings, samples, dropped, hasUnmatchedCalls }: Observations): void {
    const now = Date.now();
    // Only where other replicas may be watching: here, a service with no document is not watched anyway.
    if (hasUnmatchedCalls && record.services.has(group)) updateOf(group).watch.missed.push([collectedAt, now]);
    for (const calls of operations) {
      addUse(updateOf(group), operationKeyOf(calls), useOf(calls, now));
      totals.add(group, calls);
    }
    for (const sighting of sightings) addFinding(updateOf(group), findingOf(sighting));
    checker.check(group, samples, dropped);
  }

  function followRedis(): void {
    const { url } = settings().redis;
    if (url === shared?.url) return;
    void shared?.close();
    shared = url === undefined ? undefined : new SharedRecord(url, record, run, problems);
  }

  async function round(isLast: boolean): Promise<void> {
    const { observations, completeUntil, lostSince } = await collect();
    followRedis();
    const called = observations.reduce((sum, { operations }) => sum + operations.length, 0);
    // A report starts a round here, but cannot on the other replicas.
    const pause = services().length * PAUSE_PER_SERVICE + called * PAUSE_PER_OPERATION;
    pausedUntil = performance.now() + (shared ? Math.min(pause, LAG / 2) : Math.min(ROUND + pause, LONGEST_PAUSE));
    await inSlices(observations, addObservations);
    if (isLast) await within(CLOSING_TIME, [checker.idle()]);
    follower.follow(services(), collectedAt, shared !== undefined);
    collectedAt = completeUntil;
    next.fleet.runs[run] = { seenAt: collectedAt, endedAt: isLast ? collectedAt : undefined };
    if (lostSince !== undefined) next.fleet.missed.push([lostSince, Date.now()]);

    const update = next.asUpdate();
    next = new TrafficRecord();
    await inSlices(update.services, (added) => webhook.add(added.group, record.addService(added)));
    mergeFleet(record.fleet, update.fleet);
    shared?.queue(update);
    await shared?.sync();
    if (!isLast) tidy(Date.now());
  }

  function tidy(now: number): void {
    for (const { group } of services()) checker.review(group);
    void webhook.flush();
    if (now - prunedAt > PRUNE_EVERY) {
      prunedAt = now;
      const routed = new Set(services().map(({ group }) => group));
      record.prune(now, (group) => routed.has(group));
      totals.keepOnly(routed);
    }
    if (now - savedAt > SAVE_EVERY) {
      savedAt = now;
      void files?.save();
    }
  }

  /** Rounds run one at a time, and at most one waits. */
  function nextRound(isLast = false): Promise<void> {
    if (queuedRound && !isLast) return queuedRound;
    rounds = rounds
      .then(() => {
        if (!isLast) queuedRound = undefined;
        return round(isLast);
      })
      .catch((error) => log.error(`The traffic record failed: ${messageOf(error)}`));
    queuedRound = rounds;
    return rounds;
  }

  async function catchUp(): Promise<void> {
    await nextRound();
    await checker.idle();
    if (timer && next.services.size > 0) await nextRound();
  }

  return {
    async report(wanted, window) {
      if (timer) await within(PATIENCE, [catchUp()]);
      const now = Date.now();
      const unsynced = shared && now - shared.syncedAt > LAG ? shared.syncedAt : now;
      const fleet = { ...record.fleet, missed: record.fleet.missed.concat([[unsynced, now]]) };
      const reports: ServiceReport[] = [];
      const observed = services().filter(
        ({ group, settings }) => (wanted ?? group) === group && settings.observe !== false,
      );
      await inSlices(observed, ({ group }) => {
        const [service, revisions] = [record.services.get(group), revisionsOf(group)];
        const asked = { now, window, withDays: wanted !== undefined };
        // After a restart the record is there before the document, and would show no operations.
        if (service && revisions?.current)
          reports.push(serviceReportOf(service, fleet, liveOperations(revisions), asked));
      });
      return { recordId: shared?.id ?? run, services: reports };
    },
    totals: totals.list,
    deprecationsOf: follower.deprecationsOf,
    problems: problems.list,
    start() {
      timer = setInterval(() => performance.now() >= pausedUntil && nextRound(), ROUND).unref();
      void nextRound();
    },
    async close() {
      clearInterval(timer);
      const lastRound = timer && nextRound(true);
      timer = undefined;
      await lastRound;
      await files?.save();
      await within(CLOSING_TIME, [webhook.flush(true).then(webhook.idle)]);
      webhook.close();
      await shared?.close();
    },
  };
}

function useOf({ calls, errors, milliseconds, lastCalledAt, callers }: OperationCalls, now: number): OperationUse {
  return {
    calls: dailyOf(now, calls),
    errors: dailyOf(now, errors),
    milliseconds: dailyOf(now, Math.round(milliseconds * 10) / 10),
    lastCalledAt,
    callers: [...callers].map(([name, own]) => ({ ...own, name, calls: dailyOf(now, own.calls) })),
  };
}
