import { deserialize } from 'node:v8';
import { LRUCache } from 'lru-cache';
import { OverBudget } from './meter.js';
import { compileRequestCheck, type RequestCheck } from './request-check.js';
import type { FieldError, Sample } from './sample.js';

export interface Findings {
  /** Undefined if checking would take too long. */
  readonly errors: readonly FieldError[] | undefined;
  readonly ignoredPatterns: readonly string[];
}

interface Input {
  /** Names `schemas`, so that they are compiled once. */
  readonly id: string;
  /** `[RequestShape, definitions]`, serialised. */
  readonly schemas: Uint8Array;
  readonly sample: Sample;
}

const TIME_LIMIT = 3000;
const BASE_STEPS = 200_000;
const STEPS_PER_CHARACTER = 4;

const compiled = new LRUCache<string, RequestCheck>({ max: 50 });

/** Runs on a worker thread, for what is too costly for the thread that proxies. */
export function checkRequest({ id, schemas, sample }: Input): Findings {
  let check = compiled.get(id);
  if (!check) {
    const [shape, definitions] = deserialize(schemas);
    check = compileRequestCheck(shape, definitions);
    compiled.set(id, check);
  }
  const { ignoredPatterns } = check;
  const steps = BASE_STEPS + STEPS_PER_CHARACTER * (sample.body?.text.length ?? 0);
  try {
    return { errors: check.run(sample, { steps, milliseconds: TIME_LIMIT, mayBlock: true }), ignoredPatterns };
  } catch (error) {
    if (error instanceof OverBudget) return { errors: undefined, ignoredPatterns };
    throw error;
  }
}
