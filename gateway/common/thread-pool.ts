import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { unpackedSize } from './bytes.js';
import { codeOf, DocumentError, SIZE_REMEDY } from './errors.js';
import { createLimiter, type Limiter, type Priority } from './limiter.js';
import { packageFile } from './package-file.js';
import type { Outcome, Task } from './thread-task.js';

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
  /** It may fill its heap from a small input, so only one such job at a time gets a medium heap. */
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
const INPUT_DEPTH = 4;
const MAX_THREADS = 6;
const SLOW_AFTER = 500;
const RUSH_AFTER = 1000;

export function createThreadPool(heapLimitsMb: Partial<typeof HEAP_LIMITS_MB> = {}): ThreadPool {
  const limits = { ...HEAP_LIMITS_MB, ...heapLimitsMb };
  // The thread that stays holds its young generation for good.
  const small = createThreads(limits.small, { minThreads: 1, youngMb: 6 });
  const medium = createThreads(limits.medium);
  const large = createThreads(limits.large);
  const admit = createAdmission();
  const inTurn = createLimiter({ width: 1, most: 1, slowAfter: TIME_LIMIT });
  let firstLoad: Promise<unknown> | undefined;
  let isClosed = false;

  async function execute<Output>(threads: Piscina, task: Task, timeLimit: number): Promise<Output> {
    if (isClosed) throw new Error('The thread pool is closed.');
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), timeLimit);
    try {
      const outcome: Outcome<Output> = await threads.run(task, { signal: deadline.signal });
      if ('problem' in outcome) throw new DocumentError(outcome.problem);
      return outcome.output;
    } catch (error) {
      if (deadline.signal.aborted) throw pastLimit('document-too-slow', `time limit of ${timeLimit / 1000} s`);
      if (!isOutOfMemory(error) || threads === small) throw error;
      throw pastLimit('document-too-large', `memory limit of ${threads === medium ? limits.medium : limits.large} MB`);
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    async run({ module, name }, input, { timeLimit = TIME_LIMIT, mayMultiply, ...priority } = {}) {
      // Starting the thread and loading the code must not make the first job look slow. Its own run reports a failure.
      firstLoad ??= execute(small, { module }, TIME_LIMIT).catch(() => {});
      await firstLoad;
      const bytes = bytesIn(input, INPUT_DEPTH);
      const scaledLimit = timeLimit * Math.max(1, Math.ceil(bytes / MEDIUM_INPUT));
      const runOn = <Output>(threads: Piscina): Promise<Output> =>
        admit(() => execute(threads, { module, name, input }, scaledLimit), priority);
      if (bytes > MEDIUM_INPUT) return runOn(large);
      try {
        if (bytes <= SMALL_INPUT) return await runOn(small);
      } catch (error) {
        if (!isOutOfMemory(error)) throw error;
      }
      return mayMultiply ? inTurn(() => runOn(medium), priority) : runOn(medium);
    },
    async close() {
      isClosed = true;
      await Promise.all([small, medium, large].map((threads) => threads.destroy()));
    },
  };
}

function createThreads(heapLimitMb: number, { minThreads = 0, youngMb = 12 } = {}): Piscina {
  const threads = new Piscina({
    filename: packageFile('dist/gateway/common/thread-entry.cjs'),
    minThreads,
    maxThreads: MAX_THREADS,
    idleTimeout: 3000,
    // A thread that blocks on atomics never idles, and so never gives back the heap of a large document.
    atomics: 'disabled',
    recordTiming: false,
    resourceLimits: { maxOldGenerationSizeMb: heapLimitMb, maxYoungGenerationSizeMb: youngMb },
  });
  // Only an idle thread's death arrives here, and piscina replaces that thread.
  return threads.on('error', () => {});
}

/** The size of the texts and buffers in an input, once unpacked. */
function bytesIn(value: unknown, depth: number): number {
  if (typeof value === 'string') return value.length;
  if (value instanceof Uint8Array) return unpackedSize(value);
  if (depth === 0 || typeof value !== 'object' || value === null) return 0;
  const members = value instanceof Map ? [...value.values()] : Object.values(value);
  return members.reduce((sum: number, member) => sum + bytesIn(member, depth - 1), 0);
}

const isOutOfMemory = (error: unknown): boolean => codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY';

function pastLimit(code: string, limit: string): DocumentError {
  return new DocumentError({ code, message: `processing it went past the ${limit}`, remedy: SIZE_REMEDY });
}

// One thread keeps memory low and cores free for the proxy; only a long queue, as at a cold start, gets two.
// A slow job stops counting, so the next gets a thread of its own. That wait doubles each time, or on a busy
// machine each new thread's start would look slow and call for yet another.
function createAdmission(): Limiter {
  const rush = { after: RUSH_AFTER, width: availableParallelism() > 2 ? 2 : 1 };
  return createLimiter({ width: 1, slowAfter: SLOW_AFTER, patience: 2, rush, most: MAX_THREADS });
}
