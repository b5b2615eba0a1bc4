import { availableParallelism } from 'node:os';
import { unpackedSize } from './bytes.js';
import { createLimiter, type Limiter, type Priority } from './limiter.js';
import { MAX_THREADS, OutOfMemory, ThreadTier } from './thread-tier.js';
import { createTurns } from './turns.js';

/**
 * A function of one plain-data argument that a module exports:
 * `const DIFF: Job<typeof jobs, 'diff'> = { module: 'gateway/contracts/history/jobs.js', name: 'diff' }`.
 */
export interface Job<Exports, Name extends keyof Exports & string> {
  /** Below `dist/`. */
  readonly module: string;
  readonly name: Name;
  /** Never set: it carries the module's type. */
  readonly exports?: Exports;
}

type InputOf<Work> = Work extends (input: infer Input) => unknown ? Input : never;
type OutputOf<Work> = Work extends (input: never) => infer Output ? Awaited<Output> : never;

export interface RunOptions extends Priority {
  /** In milliseconds from when the job starts, for each 4 MB of its input. */
  readonly timeLimit?: number;
  /** It may fill its heap from a small input, so such jobs take turns with a medium heap. */
  readonly mayMultiply?: boolean;
}

export interface ThreadPool {
  /** A job past the time or memory limit is ended, and rejects with a DocumentError, as does a job that throws one. */
  run<Exports, Name extends keyof Exports & string>(
    job: Job<Exports, Name>,
    input: InputOf<Exports[Name]>,
    options?: RunOptions,
  ): Promise<OutputOf<Exports[Name]>>;
  /** Rejects the jobs that have not finished. */
  close(): Promise<void>;
}

const TIME_LIMIT = 60_000;
/** A few kilobytes of references and defaults can multiply into gigabytes, so the heap follows the input. */
const HEAP_LIMITS_MB = { small: 48, medium: 224, large: 1024 };
const SMALL_INPUT = 512 * 1024;
const MEDIUM_INPUT = 4 * 2 ** 20;
/** Node ends a thread whose heap is full, but aborts the whole process if one allocation goes 16 MB past the limit. */
const SAFE_TEXT = 6 * 2 ** 20;
const INPUT_DEPTH = 4;
const SLOW_AFTER = 500;
const RUSH_AFTER = 1000;
const TURN = 3000;

export function createThreadPool(heapLimitsMb: Partial<typeof HEAP_LIMITS_MB> = {}): ThreadPool {
  const limits = { ...HEAP_LIMITS_MB, ...heapLimitsMb };
  // The thread that stays holds its young generation for good.
  const small = new ThreadTier({ heapMb: limits.small, longestText: SAFE_TEXT, minThreads: 1, youngMb: 6 });
  const medium = new ThreadTier({ heapMb: limits.medium, longestText: SAFE_TEXT });
  const large = new ThreadTier({ heapMb: limits.large, longestText: (limits.large / 4) * 2 ** 20 });
  const admit = createAdmission();
  const inTurn = createTurns(TURN, admit);
  let firstLoad: Promise<unknown> | undefined;
  let isClosed = false;

  async function execute<Output>(tier: ThreadTier, ...job: Parameters<ThreadTier['run']>): Promise<Output> {
    if (isClosed) throw new Error('The thread pool is closed.');
    return tier.run(...job);
  }

  return {
    async run({ module, name }, input, { timeLimit = TIME_LIMIT, mayMultiply = false, ...priority } = {}) {
      // Starting the thread and loading the code must not make the first job look slow. Its own run reports a failure.
      firstLoad ??= execute(small, { module }, TIME_LIMIT).catch(() => {});
      await firstLoad;
      const bytes = bytesIn(input, INPUT_DEPTH);
      const scaledLimit = timeLimit * Math.max(1, Math.ceil(bytes / MEDIUM_INPUT));

      async function runFrom<Output>(tier: ThreadTier, takesTurns: boolean): Promise<Output> {
        const run = (signal?: AbortSignal): Promise<Output> =>
          execute(tier, { module, name, input }, scaledLimit, signal);
        try {
          return await (takesTurns ? inTurn : admit)(run, priority);
        } catch (error) {
          if (!(error instanceof OutOfMemory) || tier === large) throw error;
          if (error.isForText) return runFrom(large, true);
          if (tier === small) return runFrom(medium, mayMultiply);
          throw error;
        }
      }

      const first = bytes <= SMALL_INPUT ? small : bytes <= MEDIUM_INPUT ? medium : large;
      return runFrom(first, first === medium && mayMultiply);
    },
    async close() {
      isClosed = true;
      await Promise.all([small, medium, large].map((tier) => tier.close()));
    },
  };
}

/** The size of the texts and buffers in an input, once unpacked. */
function bytesIn(value: unknown, depth: number): number {
  if (typeof value === 'string') return value.length;
  if (value instanceof Uint8Array) return unpackedSize(value);
  if (depth === 0 || typeof value !== 'object' || value === null) return 0;
  const members = value instanceof Map ? [...value.values()] : Object.values(value);
  return members.reduce((sum: number, member) => sum + bytesIn(member, depth - 1), 0);
}

// One thread keeps memory low and cores free for the proxy; only a long queue, as at a cold start, gets two.
// A slow job stops counting, so the next gets a thread of its own. That wait doubles each time, or on a busy
// machine each new thread's start would look slow and call for yet another.
function createAdmission(): Limiter {
  const rush = { after: RUSH_AFTER, width: availableParallelism() > 2 ? 2 : 1 };
  return createLimiter({ width: 1, slowAfter: SLOW_AFTER, patience: 2, rush, most: MAX_THREADS });
}
