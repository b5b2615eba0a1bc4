import { Piscina } from 'piscina';
import type { Problem } from '../model/problem.js';
import { codeOf, DocumentError, SIZE_REMEDY } from './errors.js';
import { packageFile } from './package-file.js';
import type { Outcome, Task } from './thread-task.js';

export const MAX_THREADS = 6;
const RESTART_AFTER = 500;

export interface TierOptions {
  readonly heapMb: number;
  /** In bytes: the most that a job may write as one text. */
  readonly longestText: number;
  readonly minThreads?: number;
  readonly youngMb?: number;
}

/** A job needed more memory than its tier has: for its objects, or for one text. */
export class OutOfMemory extends DocumentError {
  constructor(
    heapMb: number,
    readonly isForText: boolean,
  ) {
    super(pastLimit('document-too-large', `memory limit of ${heapMb} MB`));
  }
}

/** Threads with one size of heap. */
export class ThreadTier {
  readonly #options: TierOptions;
  readonly #threads: Piscina;
  #failedAt = Number.NEGATIVE_INFINITY;
  #restart: NodeJS.Timeout | undefined;

  constructor(options: TierOptions) {
    const { heapMb, minThreads = 0, youngMb = 12 } = options;
    this.#options = options;
    this.#threads = new Piscina({
      filename: packageFile('dist/gateway/common/thread-entry.cjs'),
      minThreads,
      maxThreads: MAX_THREADS,
      idleTimeout: 3000,
      // A thread that blocks on atomics never idles, and so never gives back the heap of a large document.
      atomics: 'disabled',
      recordTiming: false,
      resourceLimits: { maxOldGenerationSizeMb: heapMb, maxYoungGenerationSizeMb: youngMb },
    });
    this.#threads.on('error', () => this.#onThreadFailure());
  }

  async run<Output>(job: Omit<Task, 'longestText'>, timeLimit: number, signal?: AbortSignal): Promise<Output> {
    const { heapMb, longestText } = this.#options;
    const startedAt = performance.now();
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), timeLimit);
    signal?.addEventListener('abort', () => deadline.abort());
    try {
      const outcome: Outcome<Output> = await this.#threads.run({ ...job, longestText }, { signal: deadline.signal });
      if ('output' in outcome) return outcome.output;
      throw 'problem' in outcome ? new DocumentError(outcome.problem) : new OutOfMemory(heapMb, true);
    } catch (error) {
      if (codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY') throw new OutOfMemory(heapMb, false);
      if (!deadline.signal.aborted || signal?.aborted) throw error;
      if (this.#failedAt > startedAt) throw new Error('no thread could be started');
      throw new DocumentError(pastLimit('document-too-slow', `time limit of ${timeLimit / 1000} s`));
    } finally {
      clearTimeout(timer);
    }
  }

  close(): Promise<void> {
    clearTimeout(this.#restart);
    return this.#threads.destroy();
  }

  /** A thread died with no job, as one does that starts with no descriptors free. piscina starts another only for a new job. */
  #onThreadFailure(): void {
    this.#failedAt = performance.now();
    clearTimeout(this.#restart);
    this.#restart = setTimeout(() => {
      if (this.#threads.queueSize > 0) this.run({}, RESTART_AFTER * 10).catch(() => {});
    }, RESTART_AFTER).unref();
  }
}

function pastLimit(code: string, limit: string): Problem {
  return { code, message: `processing it went past the ${limit}`, remedy: SIZE_REMEDY };
}
