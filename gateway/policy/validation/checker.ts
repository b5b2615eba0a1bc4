import { randomUUID } from 'node:crypto';
import { serialize } from 'node:v8';
import { LRUCache } from 'lru-cache';
import { DocumentError } from '../../common/errors.js';
import { andThen, type Eventual } from '../../common/eventual.js';
import { lazyImport } from '../../common/lazy.js';
import { createLimiter, type Limiter } from '../../common/limiter.js';
import type { Job, ThreadPool } from '../../common/thread-pool.js';
import { isObject, type JsonObject } from '../../openapi/json.js';
import { objectsReachedFrom } from '../../openapi/model/schema.js';
import type { RequestShape } from '../../openapi/operation-index.js';
import { Budget, type Limits } from '../../openapi/validation/budget.js';
import type * as jobs from './request-check.js';
import { type Findings, lengthOf, type Sample } from './sample.js';

/** Checks at once what is sure to be quick, and all else on a worker thread, so that no request stalls another. */
export interface Checker {
  check(group: string, shape: RequestShape, definitions: JsonObject, sample: Sample): Eventual<Outcome>;
  /** Loads ajv ahead of the first request. */
  warmUp(): void;
  close(): Promise<void>;
}

/** A failure says that the schemas cannot be applied. */
type Outcome = Findings | 'busy' | { readonly failure: unknown };

interface Prepared {
  readonly id: string;
  readonly schemas: Uint8Array;
  /** Absent if the schemas are too large to compile here. */
  readonly quick: jobs.RequestCheck | undefined;
}

const CHECK: Job<typeof jobs, 'checkRequest'> = {
  module: 'gateway/policy/validation/request-check.js',
  name: 'checkRequest',
};
const QUICK: Limits = { steps: 20_000, milliseconds: 5, mayBlock: false };
const WARM_UP: RequestShape = {
  parameters: [{ in: 'query', name: 'n', schema: { type: 'string', pattern: '^\\d+$' } }],
};
const WARM_UP_SAMPLE: Sample = { pathValues: new Map(), query: '?n=1', headers: new Map() };
const MAX_QUICK_WEIGHT = 45;
const MAX_QUICK_BODY = 32 * 1024;
const MAX_PREPARED_BYTES = 32 * 1024 ** 2;
const BYTES_OF_COMPILED = 64 * 1024;
const JOB_TIME_LIMIT = 30_000;
/** For each service, so that a flood of costly requests for one leaves room for the others. */
const THREADS_PER_SERVICE = { width: 2, most: 2, slowAfter: JOB_TIME_LIMIT };
/** Its threads keep compiled schemas, however small the request at hand. */
const HEAP_LIMITS_MB = { small: 224 };
const MAX_WAITING = 1000;
const loadRequestCheck = lazyImport(() => import('./request-check.js'));
const loadThreadPool = lazyImport(() => import('../../common/thread-pool.js'));

export function createChecker(): Checker {
  let pool: ThreadPool | undefined;
  let isClosed = false;
  const prepared = new LRUCache<RequestShape, Prepared>({
    maxSize: MAX_PREPARED_BYTES,
    sizeCalculation: ({ schemas, quick }) => schemas.length + (quick ? BYTES_OF_COMPILED : 0),
  });
  const queues = new Map<string, { admit: Limiter; waiting: number }>();

  async function prepare(shape: RequestShape, all: JsonObject): Promise<Prepared> {
    const { compileRequestCheck } = await loadRequestCheck();
    const known = prepared.get(shape);
    if (known) return known;
    const reached = new Set<unknown>(objectsReachedFrom({ $defs: all }, [...shape.parameters, shape.body ?? null]));
    const definitions = Object.fromEntries(Object.entries(all).filter(([, one]) => !isObject(one) || reached.has(one)));
    const weight = [...reached].filter(isObject).reduce((sum, node) => sum + weightOf(node), 0);
    const quick = weight <= MAX_QUICK_WEIGHT ? compileRequestCheck(shape, definitions) : undefined;
    const made = { id: randomUUID(), schemas: serialize([shape, definitions]), quick };
    prepared.set(shape, made);
    return made;
  }

  async function onThread(group: string, { id, schemas }: Prepared, sample: Sample): Promise<Findings | 'busy'> {
    const { createThreadPool } = await loadThreadPool();
    const queue = queues.get(group) ?? { admit: createLimiter(THREADS_PER_SERVICE), waiting: 0 };
    if (isClosed || queue.waiting >= MAX_WAITING) return 'busy';
    pool ??= createThreadPool(HEAP_LIMITS_MB);
    const threads = pool;
    queues.set(group, queue);
    queue.waiting++;
    try {
      return await queue.admit(() => threads.run(CHECK, { id, schemas, sample }, { timeLimit: JOB_TIME_LIMIT }));
    } catch (error) {
      if (error instanceof DocumentError) return { errors: undefined, ignoredPatterns: [] };
      throw error;
    } finally {
      if (--queue.waiting === 0) queues.delete(group);
    }
  }

  function checkPrepared(group: string, ready: Prepared, sample: Sample): Eventual<Outcome> {
    const isSmall = lengthOf(sample) <= MAX_QUICK_BODY;
    const findings = isSmall ? ready.quick?.(sample, new Budget(QUICK)) : undefined;
    return findings?.errors ? findings : onThread(group, ready, sample);
  }

  return {
    check(group, shape, definitions, sample) {
      try {
        const ready = prepared.get(shape) ?? prepare(shape, definitions);
        const outcome = andThen(ready, (each) => checkPrepared(group, each, sample));
        return outcome instanceof Promise ? outcome.catch((failure) => ({ failure })) : outcome;
      } catch (failure) {
        return { failure };
      }
    },
    // The first schema takes ajv several times as long as any later one. After a failure, the first request loads it.
    warmUp: () =>
      void prepare(WARM_UP, {})
        .then(({ quick }) => quick?.(WARM_UP_SAMPLE, new Budget({ ...QUICK, milliseconds: 1000 })))
        .catch(() => {}),
    async close() {
      isClosed = true;
      await pool?.close();
    },
  };
}

/** Roughly the work of compiling one schema. RE2 unrolls a counted repetition, and a Unicode class is a large table. */
function weightOf({ pattern }: JsonObject): number {
  return typeof pattern === 'string' ? (2 + pattern.length / 20) * (/\d{3}\}|\\p/i.test(pattern) ? 30 : 1) : 1;
}
