// When the gateway was watching. Whatever is in doubt counts as a gap, so that missing data never reads as "unused".
import * as z from 'zod';

const interval = z.tuple([z.number(), z.number()]);

/** From and to, in epoch milliseconds. */
export type Interval = z.output<typeof interval>;

/** A run is one gateway, from its start to its stop. */
export const fleetSchema = z.object({
  /** All of a run's calls until `seenAt` are in the record. Those from then until `endedAt` are lost. */
  runs: z.record(z.string(), z.object({ seenAt: z.number(), endedAt: z.number().optional() })),
  /** When calls to any service may have been lost. */
  missed: z.array(interval),
});

export const watchSchema = z.object({
  /** A span with no `to` lasts as long as its run. A blind one is of a replica that has `observe: false`. */
  spans: z.array(z.object({ run: z.string(), from: z.number(), to: z.number().optional(), isBlind: z.boolean() })),
  watched: z.array(interval),
  missed: z.array(interval),
});

export type Fleet = z.output<typeof fleetSchema>;
export type Watch = z.output<typeof watchSchema>;
export type Span = Watch['spans'][number];

const MAX_INTERVALS = 200;
/** A replica's calls take this long at most to reach the others. */
export const LAG = 2000;
/** A replica that has been silent for so long is taken to have died. The gap stays, unless it comes back. */
const PRESUMED_DEAD = 60_000;
const FORGOTTEN = 86_400_000;

function union(intervals: readonly Interval[]): Interval[] {
  const joined: Interval[] = [];
  for (const [from, to] of intervals.toSorted(([a], [b]) => a - b)) {
    const last = joined.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else if (to > from) joined.push([from, to]);
  }
  return joined;
}

/** Beyond the limit the oldest gaps become one. */
function joinGaps(intervals: readonly Interval[]): Interval[] {
  const gaps = union(intervals);
  const oldest = gaps.slice(0, 1 - MAX_INTERVALS).flat();
  return union([...gaps, [oldest[0] ?? 0, oldest.at(-1) ?? 0]]);
}

export function mergeFleet(fleet: Fleet, { runs, missed }: Fleet): void {
  for (const [id, run] of Object.entries(runs)) {
    const known = fleet.runs[id] ?? run;
    fleet.runs[id] = { seenAt: Math.max(known.seenAt, run.seenAt), endedAt: known.endedAt ?? run.endedAt };
  }
  if (missed.length > 0) fleet.missed = joinGaps([...fleet.missed, ...missed]);
}

export function mergeWatch(watch: Watch, { spans, watched, missed }: Watch): void {
  if (spans.length + watched.length + missed.length === 0) return;
  const others = watch.spans.filter((old) => !spans.some(({ run, from }) => run === old.run && from === old.from));
  watch.spans = [...others, ...spans];
  watch.watched = union([...watch.watched, ...watched]).slice(-MAX_INTERVALS);
  watch.missed = joinGaps([...watch.missed, ...missed]);
}

function lostCalls({ seenAt, endedAt }: Fleet['runs'][string], now: number): Interval {
  return [seenAt, endedAt ?? (now - seenAt > LAG ? seenAt + PRESUMED_DEAD : seenAt)];
}

/** Removes the runs that are over. Call `closeSpans` with the result on every service. */
export function retireRuns(fleet: Fleet, now: number, oldest: number): Fleet['runs'] {
  const before = { ...fleet.runs };
  for (const [id, run] of Object.entries(before)) {
    if (now - run.seenAt < (run.endedAt === undefined ? FORGOTTEN : PRESUMED_DEAD)) continue;
    fleet.missed.push(lostCalls(run, now));
    delete fleet.runs[id];
  }
  fleet.missed = joinGaps(fleet.missed.filter(([, to]) => to > oldest));
  return before;
}

/** Turns the spans that are over into plain intervals. Returns whether there were any. */
export function closeSpans(watch: Watch, runs: Fleet['runs'], remaining: Fleet['runs'], oldest: number): boolean {
  const over = watch.spans.filter(({ run, to }) => to !== undefined || !remaining[run]);
  const kept = (intervals: Interval[]): Interval[] => intervals.filter(([, to]) => to > oldest);
  mergeWatch(watch, { spans: [], ...intervalsOf(over, (run) => runs[run]?.seenAt) });
  watch.spans = watch.spans.filter((span) => !over.includes(span));
  watch.watched = kept(watch.watched);
  watch.missed = kept(watch.missed);
  return over.length > 0;
}

function intervalsOf(spans: readonly Span[], endOf: (run: string) => number | undefined): Omit<Watch, 'spans'> {
  const those = (blind: boolean): Interval[] =>
    spans.filter(({ isBlind }) => isBlind === blind).map(({ run, from, to }) => [from, to ?? endOf(run) ?? from]);
  return { watched: those(false), missed: those(true) };
}

/** When a service was first watched, no earlier than `oldest`, and the gaps from then until now. */
export function coverageOf(
  watch: Watch,
  fleet: Fleet,
  oldest: number,
  now: number,
): { since: number; gaps: Interval[] } {
  const open = intervalsOf(watch.spans, (id) => {
    const run = fleet.runs[id];
    return run && run.endedAt === undefined && now - run.seenAt <= LAG ? now : run?.seenAt;
  });
  const watched = union([...watch.watched, ...open.watched]);
  const since = Math.max(oldest, watched[0]?.[0] ?? now);
  const between = watched.map(([, to], at): Interval => [to, watched[at + 1]?.[0] ?? now]);
  const lost = Object.values(fleet.runs).map((run) => lostCalls(run, now));
  const gaps = [...between, ...lost, ...fleet.missed, ...watch.missed, ...open.missed];
  return { since, gaps: union(gaps.map(([from, to]) => [Math.max(from, since), Math.min(to, now)])) };
}
