import * as z from 'zod';
import { messageOf } from '../common/errors.js';

// Reads requests as Consul does. It is written in Go, and its clients rely on how Go reads JSON and durations.

const UNITS: Readonly<Record<string, number>> = { ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: 1e3, m: 6e4, h: 3.6e6 };
const TERM = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|ms|s|m|h)/g;
const LONGEST_TIMER = 2 ** 31 - 1;

/** `1m30s` in milliseconds, or NaN. */
export function parseDuration(text: string): number {
  if (text.length > 64 || (text !== '0' && text.replace(TERM, '') !== '')) return Number.NaN;
  const terms = [...text.matchAll(TERM)].map(([, amount, unit = '']) => Number(amount) * (UNITS[unit] ?? 0));
  const total = terms.reduce((sum, term) => sum + term, 0);
  return Math.min(total, LONGEST_TIMER);
}

/** Text such as `10s`, or nanoseconds. */
export const goDuration = z
  .union([z.string(), z.number()])
  .transform((value) => (typeof value === 'number' ? Math.min(value / 1e6, LONGEST_TIMER) : parseDuration(value)))
  .refine((milliseconds) => milliseconds >= 0, { error: 'invalid duration' })
  .default(0);

const folded = (name: string): string => name.replaceAll('_', '').toLowerCase();

/** Field names match in any letter case, null is absent, and an unknown field that is not `ignored` is refused. */
export function goStruct<Shape extends z.ZodRawShape>(
  shape: Shape,
  ignored: readonly string[] = [],
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const names = new Map(Object.keys(shape).map((name) => [folded(name), name]));
  const skipped = new Set(ignored.map(folded));
  return z.preprocess((value) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    const fields = Object.entries(value).filter(([name, field]) => field !== null && !skipped.has(folded(name)));
    return Object.fromEntries(fields.map(([name, field]) => [names.get(folded(name)) ?? name, field]));
  }, z.strictObject(shape));
}

/** Answered as Consul answers: a status and one line of plain text. */
export class RequestError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Reads a JSON body whatever its content type says, since `curl -d` calls it a form. */
export function decodeBody<Value>(schema: z.ZodType<Value>, payload: unknown): Value {
  const result = schema.safeParse(parseJson(String(payload ?? '')));
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new RequestError(400, `Invalid ${issue?.path.join('.') || 'request'}: ${issue?.message}`);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new RequestError(400, `Request decode failed: ${messageOf(error)}`);
  }
}
