import { setTimeout as sleep } from 'node:timers/promises';
import type { Query, Reply } from './client.js';

const SHORTEST_ROUND = 10;
const LONGEST_ROUND = 250;
const ITEMS_PER_MILLISECOND = 30;
/** A reply that took this long was waiting for a write, rather than just slow. */
const BLOCKED_AFTER = 500;

interface Watch {
  readonly signal: AbortSignal;
  /** The index of the reply that the watch goes on from. */
  readonly from: number | undefined;
  readonly wait: number;
  ask(blocking: Query['blocking']): Promise<Reply>;
  /** Called for every reply, since ACLs change a body without its index. Returns whether it brought news. */
  onReply(
    reply: Reply,
    round: { readonly hasMoved: boolean; readonly hasBlocked: boolean },
  ): boolean | Promise<boolean>;
}

/**
 * Repeats a blocking query until `signal`, or until Consul seems to have gone back to an earlier state. The package's own
 * `watch()` has no rate limit, and stops for good on a 400.
 */
export async function watch({ signal, from, wait, ask, onReply }: Watch): Promise<void> {
  let index = from ?? 0;
  let roundsWithoutNews = 0;
  let shouldBlock = true;
  let hasTimedOut = false;
  let earlyEnds = 0;
  while (!signal.aborted) {
    const started = performance.now();
    // An index of 0 would not block.
    const reply: Reply = await ask(shouldBlock ? { index: Math.max(index, 1), wait } : undefined);
    const waited = performance.now() - started;
    if (signal.aborted || (reply.index ?? 0) < index) return;
    const hasMoved = reply.index !== index || index === 0;
    // A write in the instant after an early end may hide a restore. A server that never waits ends early all the time.
    if (!shouldBlock && hasMoved && earlyEnds === 1) return;
    // A query that follows a full wait carries on that wait, however soon a write ends it.
    const hasBlocked: boolean = shouldBlock && (waited > BLOCKED_AFTER || (hasTimedOut && hasMoved));
    hasTimedOut = !hasMoved && waited > wait * 0.9;
    index = reply.index ?? 0;
    // A snapshot restore ends every blocking query early, with its old answer. The next write would hide that the index
    // went back, so that is looked at straight away.
    shouldBlock = hasMoved || !shouldBlock || hasTimedOut;
    earlyEnds = (hasBlocked ? 0 : earlyEnds) + (shouldBlock ? 0 : 1);
    const isNews = await onReply(reply, { hasMoved, hasBlocked });
    roundsWithoutNews = isNews || hasBlocked ? 0 : roundsWithoutNews + 1;
    await pause(started + shortestRound(roundsWithoutNews, reply) - performance.now(), signal);
  }
}

/** A long reply costs more to read, so it is asked for less often. */
function shortestRound(roundsWithoutNews: number, { body }: Reply): number {
  const items = Array.isArray(body) ? body.length : 0;
  return Math.min(SHORTEST_ROUND * 2 ** roundsWithoutNews, LONGEST_ROUND) + items / ITEMS_PER_MILLISECOND;
}

/** Ends early, and quietly, on `signal`. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  if (milliseconds > 0) await sleep(milliseconds, undefined, { signal }).catch(() => undefined);
}

/** Jittered, so that a fleet of gateways does not return to a recovering Consul all at once. */
export function backOff(failures: number, longest = 2000): number {
  return Math.min(50 * 2 ** failures, longest) * (0.5 + Math.random() / 2);
}

/** Runs `work` one at a time. Calls made during a run share the next one, which sees whatever they were made for. */
export function serialize(work: () => Promise<void>): () => Promise<void> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    next ??= last.then(() => {
      next = undefined;
      return work();
    });
    last = next.catch(() => undefined);
    return next;
  };
}
