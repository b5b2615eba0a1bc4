// The traffic record. An update has the same shape as the record, so workers, files and replicas all add up alike.
import * as z from 'zod';
import { FINDING_KINDS } from '../../policy/observing/observations.js';
import { type Finding, isOpen, mergeFindings } from './findings.js';
import { closeSpans, type Fleet, fleetSchema, mergeFleet, mergeWatch, retireRuns, watchSchema } from './watch.js';

export const DAY = 86_400_000;
export const DAYS_KEPT = 90;
/** For each operation. The calls of any further ones count as those of `OTHER_CALLERS`. */
export const MAX_CALLERS = 50;
export const OTHER_CALLERS = '(others)';
const MAX_SERVICES = 5000;
const LAST_CALL_KEPT = 365 * DAY;

/** One count for each UTC day, from day `first` since the epoch. */
const daily = z.object({ first: z.number(), counts: z.array(z.number()) });
const calls = { calls: daily, lastCalledAt: z.number() };

const useSchema = z.object({
  ...calls,
  errors: daily,
  milliseconds: daily,
  callers: z.array(z.object({ name: z.string(), ...calls })),
});

const optionalText = z.string().optional();

// Not beside its type, which the checking thread imports: zod would add 15 MB to that thread.
const findingSchema: z.ZodType<Finding> = z.object({
  fault: z.object({
    kind: z.enum(FINDING_KINDS),
    method: z.string(),
    path: z.string(),
    message: z.string(),
    status: z.number().optional(),
    in: optionalText,
    name: optionalText,
    pointer: optionalText,
    mediaType: optionalText,
    keyword: optionalText,
    actualType: optionalText,
  }),
  count: z.number(),
  firstSeenAt: z.number(),
  lastSeenAt: z.number(),
  instances: z.array(z.string()),
  revision: z.string(),
  claim: z.object({ digest: z.string(), revision: z.string() }).optional(),
  closedAt: z.number().optional(),
});

/** The keys of its maps, but for `findings`, are those of `operationKeyOf`. */
export const serviceRecordSchema = z.object({
  group: z.string(),
  findings: z.record(z.string(), findingSchema),
  valuePositions: z.array(z.string()),
  /** Only those that have been called. */
  operations: z.record(z.string(), useSchema),
  /** For those that were added while the service was watched: their earlier calls were not counted. */
  documentedAt: z.record(z.string(), z.number()),
  /** Null in an update for one that is no longer deprecated. */
  deprecatedAt: z.record(z.string(), z.number().nullable()),
  checks: z.object({ checked: daily, passed: daily, dropped: daily }),
  watch: watchSchema,
});

export const updateSchema = z.object({ fleet: fleetSchema, services: z.array(serviceRecordSchema) });

export type Daily = z.output<typeof daily>;
export type OperationUse = z.output<typeof useSchema>;
export type ServiceRecord = z.output<typeof serviceRecordSchema>;
export type Update = z.output<typeof updateSchema>;

export const dayOf = (time: number): number => Math.floor(time / DAY);
const noDays = (): Daily => ({ first: 0, counts: [] });

export function dailyOf(time: number, count: number): Daily {
  return count === 0 ? noDays() : { first: dayOf(time), counts: [count] };
}

/** Of the days from that of `time` on. */
export function totalSince({ first, counts }: Daily, time: number): number {
  return counts.slice(Math.max(0, dayOf(time) - first)).reduce((sum, count) => sum + count, 0);
}

export const countOn = ({ first, counts }: Daily, day: number): number => counts[day - first] ?? 0;

export function addDays(sum: Daily, added: Daily): void {
  if (added.counts.length === 0) return;
  if (sum.counts.length === 0) {
    sum.first = added.first;
    sum.counts = [...added.counts];
    return;
  }
  const end = Math.max(sum.first + sum.counts.length, added.first + added.counts.length);
  // One more than is kept, since a window of 90 days starts within the day before them.
  const first = Math.max(Math.min(sum.first, added.first), end - DAYS_KEPT - 1);
  if (first !== sum.first || end !== sum.first + sum.counts.length) {
    sum.counts = Array.from({ length: end - first }, (_, at) => countOn(sum, first + at));
    sum.first = first;
  }
  for (let day = Math.max(first, added.first); day < end; day++) {
    sum.counts[day - first] = countOn(sum, day) + countOn(added, day);
  }
}

export function addUse(service: ServiceRecord, key: string, added: OperationUse): void {
  service.operations[key] ??= {
    calls: noDays(),
    errors: noDays(),
    milliseconds: noDays(),
    lastCalledAt: 0,
    callers: [],
  };
  const use = service.operations[key];
  for (const figure of ['calls', 'errors', 'milliseconds'] as const) addDays(use[figure], added[figure]);
  use.lastCalledAt = Math.max(use.lastCalledAt, added.lastCalledAt);
  for (const { name, calls, lastCalledAt } of added.callers) {
    const callerNamed = (wanted: string): OperationUse['callers'][number] | undefined =>
      use.callers.find((caller) => caller.name === wanted);
    const listedAs = use.callers.length < MAX_CALLERS || callerNamed(name) ? name : OTHER_CALLERS;
    const caller = callerNamed(listedAs) ?? { name: listedAs, calls: noDays(), lastCalledAt };
    if (!use.callers.includes(caller)) use.callers.push(caller);
    addDays(caller.calls, calls);
    caller.lastCalledAt = Math.max(caller.lastCalledAt, lastCalledAt);
  }
}

function mergeService(service: ServiceRecord, added: ServiceRecord): string[] {
  for (const [key, use] of Object.entries(added.operations)) addUse(service, key, use);
  for (const figure of ['checked', 'passed', 'dropped'] as const) addDays(service.checks[figure], added.checks[figure]);
  Object.assign(service.documentedAt, added.documentedAt);
  for (const [key, time] of Object.entries(added.deprecatedAt)) {
    service.deprecatedAt[key] = time && Math.min(time, service.deprecatedAt[key] ?? time);
  }
  mergeWatch(service.watch, added.watch);
  return mergeFindings(service, added);
}

function removeWhere<Value>(map: Record<string, Value>, isOld: (value: Value) => boolean): void {
  for (const [key, value] of Object.entries(map)) if (isOld(value)) delete map[key];
}

function forgetOld(service: ServiceRecord, now: number): void {
  const oldest = now - DAYS_KEPT * DAY;
  removeWhere(service.operations, ({ lastCalledAt }) => lastCalledAt < now - LAST_CALL_KEPT);
  removeWhere(service.documentedAt, (time) => time < oldest);
  removeWhere(service.deprecatedAt, (time) => time === null);
  // A closed finding stays for a day, so that one which comes back is not announced again.
  removeWhere(service.findings, (one) => (isOpen(one) ? one.lastSeenAt < oldest : (one.closedAt ?? 0) < now - DAY));
  for (const use of Object.values(service.operations)) {
    use.callers = use.callers.filter(({ lastCalledAt }) => lastCalledAt >= oldest);
  }
}

export class TrafficRecord {
  fleet: Fleet = { runs: {}, missed: [] };
  readonly services = new Map<string, ServiceRecord>();
  readonly #listeners: Set<string>[] = [];

  /** An empty one is made if there is none. */
  service(group: string): ServiceRecord {
    const service = this.services.get(group) ?? {
      group,
      // Every service has keys of its own, for which V8 would otherwise make a class each.
      operations: Object.create(null),
      documentedAt: {},
      deprecatedAt: {},
      findings: {},
      valuePositions: [],
      checks: { checked: noDays(), passed: noDays(), dropped: noDays() },
      watch: { spans: [], watched: [], missed: [] },
    };
    this.services.set(group, service);
    return service;
  }

  add({ fleet, services }: Update): void {
    mergeFleet(this.fleet, fleet);
    for (const service of services) this.addService(service);
  }

  /** Returns the keys of the findings that are new. */
  addService(added: ServiceRecord): string[] {
    this.#noteChange(added.group);
    return mergeService(this.service(added.group), added);
  }

  replaceWith(update: Update): void {
    for (const group of this.services.keys()) this.#remove(group);
    this.fleet = { runs: {}, missed: [] };
    this.add(update);
  }

  asUpdate(): Update {
    return { fleet: this.fleet, services: [...this.services.values()] };
  }

  /** A set that gains the group of each service that changes or goes. Its holder empties it. */
  trackChanges(): Set<string> {
    const changed = new Set<string>();
    this.#listeners.push(changed);
    return changed;
  }

  /** Forgets what is past its time, and the services that are neither routed now nor were watched or called lately. */
  prune(now: number, isRouted: (group: string) => boolean): void {
    const oldest = now - DAYS_KEPT * DAY;
    const runs = retireRuns(this.fleet, now, oldest);
    for (const [group, service] of this.services) {
      forgetOld(service, now);
      if (closeSpans(service.watch, runs, this.fleet.runs, oldest)) this.#noteChange(group);
      const { spans, watched } = service.watch;
      // With the file of runs lost, a service has calls but no time at which it was watched.
      const isRecent =
        watched.length > 0 || Object.values(service.operations).some((use) => use.lastCalledAt >= oldest);
      const isKept = isRecent && this.services.size <= MAX_SERVICES;
      if (!isRouted(group) && spans.length === 0 && !isKept) this.#remove(group);
    }
  }

  #remove(group: string): void {
    this.services.delete(group);
    this.#noteChange(group);
  }

  #noteChange(group: string): void {
    for (const changed of this.#listeners) changed.add(group);
  }
}
