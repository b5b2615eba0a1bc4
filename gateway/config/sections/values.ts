import { isIP } from 'node:net';
import * as z from 'zod';
import { UserError } from '../../common/errors.js';

// Environment variables and `${VARIABLES}` are always text, so each kind of value also reads its text form.

const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES: Readonly<Record<string, number>> = {
  b: 1,
  kb: 2 ** 10,
  kib: 2 ** 10,
  mb: 2 ** 20,
  mib: 2 ** 20,
  gb: 2 ** 30,
  gib: 2 ** 30,
};
const LONGEST_TIMER = 24 * 86_400_000;

function quantity(text: string, units: Readonly<Record<string, number>>): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  return Math.round(Number(amount) * (units[unit] ?? Number.NaN));
}

/** `30s` in milliseconds. A bare number is refused, since it could be seconds or milliseconds. */
export function duration(least = 1): z.ZodType<number, string> {
  const error = `expected a duration from ${least}ms to 24d with its unit, such as 500ms, 30s or 5m`;
  return z
    .string({ error })
    .transform((text) => quantity(text, MILLISECONDS))
    .refine((milliseconds) => milliseconds >= least && milliseconds <= LONGEST_TIMER, { error });
}

const WINDOW_ERROR = 'expected a duration with its unit, such as 30s, 12h or 7d';
/** A stretch of the past. No timer waits for it, so it may be of any length. */
export const timeWindow = z
  .string({ error: WINDOW_ERROR })
  .transform((text) => quantity(text, MILLISECONDS))
  .refine((milliseconds) => milliseconds > 0, { error: WINDOW_ERROR });

const SIZE_ERROR = 'expected a size, such as 16kB or 1MB';
export const size = z
  .union([z.number(), z.string()], { error: SIZE_ERROR })
  .transform((value) => (/^\d+$/.test(String(value)) ? Number(value) : quantity(String(value), BYTES)))
  .refine((bytes) => bytes > 0, { error: SIZE_ERROR });

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodType<number, number | string> {
  const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`;
  const error = `expected a whole number ${range}`;
  return z
    .union([z.number(), z.string()], { error })
    .transform((value) => (/^\s*\d+\s*$/.test(String(value)) ? Number(value) : Number.NaN))
    .refine((number) => number >= least && number <= most, { error });
}

export const port = wholeNumber(0, 65_535);

/** For a port that is a command's flag and no setting. */
export function portFrom(flagName: string, written: string): number {
  const parsed = port.safeParse(written);
  if (!parsed.success) throw new UserError(`${flagName} ${written}: ${parsed.error.issues[0]?.message}.`);
  return parsed.data;
}

export const flag = z.union([z.boolean(), z.stringbool()], { error: 'expected true or false' });

/** Text that YAML may have read as a number, such as a numeric password. */
export const text = z
  .union([z.string(), z.number(), z.bigint()], { error: 'expected text' })
  .transform(String)
  .refine((value) => value !== '', { error: 'must not be empty' });

/** A list, or a single item. */
export function listOf<Output, Input>(item: z.ZodType<Output, Input>): z.ZodType<Output[], Input | Input[]> {
  return z.preprocess((value: Input | Input[]) => (Array.isArray(value) ? value : [value]), z.array(item));
}

export const httpUrl = z.url({ protocol: /^https?$/, error: 'expected an http:// or https:// URL' });

export const pathPattern = z.string().startsWith('/', { error: 'expected a path that starts with /' });

export const headerName = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, { error: 'expected a header name' })
  .toLowerCase();

/** CGI and its heirs turn all punctuation into `_`, so to them `x_user` is `x-user`. */
export const plainName = (header: string): string => header.replace(/[^a-z\d]/g, '-');

export const headerValue = text.refine((value) => /^[\t\x20-\x7e\x80-\xff]*$/.test(value), {
  error: 'holds a line break or another character that a header cannot carry; remove it',
});

export const network = z.string().refine(
  (value) => {
    const [address = '', bits = '0', extra] = value.split('/');
    const family = isIP(address);
    return family !== 0 && extra === undefined && /^\d+$/.test(bits) && Number(bits) <= (family === 4 ? 32 : 128);
  },
  { error: 'expected an address or a network, such as 10.0.0.0/8' },
);
