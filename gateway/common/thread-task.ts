import { pathToFileURL } from 'node:url';
import { move, transferableSymbol, valueSymbol } from 'piscina';
import type { Problem } from '../model/problem.js';
import { DocumentError } from './errors.js';
import { packageFile } from './package-file.js';
import { limitTexts, TextTooLong } from './text-limit.js';

export interface Task {
  /** With none, a thread is only started. */
  readonly module?: string;
  /** With none, the module is only loaded. */
  readonly name?: string;
  readonly input?: unknown;
  readonly longestText: number;
}

/** An error's own fields do not cross threads, so a DocumentError travels as its problem. */
export type Outcome<Output> =
  { readonly output: Output } | { readonly problem: Problem } | { readonly isTextTooLong: true };

const WORTH_MOVING = 64 * 1024;
const SEARCH_DEPTH = 6;

type Jobs = Readonly<Record<string, (input: unknown) => unknown>>;

export const loadJobs = async ({ module }: Task): Promise<Jobs> =>
  module === undefined ? {} : import(pathToFileURL(packageFile(`dist/${module}`)).href);

/** What each thread of the pool runs. */
export async function runTask(jobs: Jobs, { name, input, longestText }: Task): Promise<unknown> {
  limitTexts(longestText);
  try {
    const outcome: Outcome<unknown> = { output: name && (await jobs[name]?.(input)) };
    const buffers = [...new Set(largeBuffersIn(outcome, SEARCH_DEPTH))];
    return move({ [transferableSymbol]: buffers, [valueSymbol]: outcome });
  } catch (error) {
    if (error instanceof TextTooLong) return { isTextTooLong: true };
    if (error instanceof DocumentError) return { problem: error.problem };
    throw error;
  }
}

// Moved and not copied, since the main thread would pay for the copy.
function largeBuffersIn(value: unknown, depth: number): ArrayBufferLike[] {
  if (value instanceof Uint8Array) {
    return value.buffer instanceof ArrayBuffer && value.buffer.byteLength > WORTH_MOVING ? [value.buffer] : [];
  }
  if (depth === 0 || typeof value !== 'object' || value === null) return [];
  return Object.values(value).flatMap((member) => largeBuffersIn(member, depth - 1));
}
