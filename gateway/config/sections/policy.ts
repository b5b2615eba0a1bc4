import * as z from 'zod';
import { PUBLIC_KEY_ALGORITHMS, SECRET_ALGORITHMS } from './jwt-key.js';
import {
  duration,
  flag,
  headerName,
  headerValue,
  httpUrl,
  listOf,
  network,
  pathPattern,
  size,
  text,
  wholeNumber,
} from './values.js';

const someOf = <Output, Input>(item: z.ZodType<Output, Input>): z.ZodType<Output[], Input | Input[]> =>
  listOf(item).refine((items) => items.length > 0, { error: 'must not be empty' });

/** As browsers send it: in lower case, with no trailing slash and no default port. */
const origin = z
  .string()
  .transform((value) =>
    value
      .toLowerCase()
      .replace(/\/$/, '')
      .replace(/^(https:.*):443$|^(http:.*):80$/, '$1$2'),
  )
  .refine((value) => /^(?:\*|[a-z][a-z\d+.-]*:\/\/(?:(?:\*\.)?[\w.-]+|\[[\da-f:]+\])(?::(?:\d+|\*))?)$/.test(value), {
    error: 'expected *, or an origin with no path, such as https://app.example.com or https://*.example.com',
  });

const rateLimit = z.strictObject({
  requests: wholeNumber(1),
  per: duration(),
  by: z.enum(['address', 'key', 'subject']).default('address'),
});

const cors = z
  .strictObject({
    origins: someOf(origin),
    credentials: flag.default(false),
    exposeHeaders: listOf(headerName).default([]),
    maxAge: duration(0).prefault('10m'),
  })
  .refine(({ origins, credentials }) => !(credentials && origins.includes('*')), {
    path: ['origins'],
    error: '* with credentials would let any site act as your users; list the origins',
  });

const headerRules = z.strictObject({
  set: z.record(headerName, headerValue).default({}),
  remove: listOf(headerName).default([]),
});

const jwtProvider = z.strictObject({
  jwksUrl: httpUrl.optional(),
  key: text.optional(),
  issuer: someOf(text).optional(),
  audience: someOf(text).optional(),
  audienceClaim: text.default('aud'),
  algorithms: someOf(z.enum([...PUBLIC_KEY_ALGORITHMS, ...SECRET_ALGORITHMS])).optional(),
  clockTolerance: duration(0).prefault('5s'),
  scopeClaims: listOf(text).default(['scope', 'scp']),
  scopePrefix: text.transform((prefix) => (/\w$/.test(prefix) ? `${prefix}/` : prefix)).optional(),
  claimHeaders: z.record(z.string(), headerName).default({}),
  queryParameter: text.optional(),
});

export const authSection = z.strictObject({
  jwt: z
    .union([jwtProvider, z.array(jwtProvider).min(1, { error: 'must not be empty' })], {
      error: 'expected a provider, or a list of them',
    })
    .optional(),
  forward: z
    .strictObject({ url: httpUrl, responseHeaders: listOf(headerName).default([]), timeout: duration().prefault('5s') })
    .optional(),
  apiKeys: z.record(z.string(), text).default({}),
  apiKeyHeader: headerName.default('x-api-key'),
});

export type JwtProvider = z.output<typeof jwtProvider>;

export const providersOf = ({ jwt = [] }: z.output<typeof authSection>): JwtProvider[] => [jwt].flat();

/**
 * The headers in which the gateway tells a service who calls, so that no caller may send them. `Authorization` is
 * the caller's own too: a checker needs to see it, and other services need to get it.
 */
export function identityHeadersOf(auth: z.output<typeof authSection>): string[] {
  const claims = providersOf(auth).flatMap(({ claimHeaders }) => Object.values(claimHeaders));
  return [...claims, ...(auth.forward?.responseHeaders ?? []).filter((name) => !CREDENTIAL_HEADERS.includes(name))];
}

const CREDENTIAL_HEADERS: readonly string[] = ['authorization', 'cookie'];

function isDecodable(url: string): boolean {
  try {
    decodeURIComponent(url);
    return true;
  } catch {
    return false;
  }
}

export const redisSection = z.strictObject({
  url: z
    .url({ protocol: /^rediss?$/, error: 'expected a redis:// or rediss:// URL' })
    .refine(isDecodable, { error: 'holds a % that starts no escape; write it as %25' })
    .optional(),
});

/** Set for one service under `services`, or for all under `defaults`. No key has a default of its own. */
export const policyKeys = {
  auth: z.enum(['none', 'jwt', 'spec', 'apiKey', 'forward']).optional(),
  openPaths: listOf(pathPattern).optional(),
  validateRequests: z
    .union([flag, z.enum(['lenient', 'report'])], { error: 'expected false, true, lenient or report' })
    .optional(),
  maxValidatedBody: size.optional(),
  documentedOnly: flag.optional(),
  exposeActuator: flag.optional(),
  observe: flag.optional(),
  rateLimit: z.union([z.literal(false), rateLimit]).optional(),
  cors: z
    .union([z.literal(false), z.literal('service'), cors], {
      error: 'expected false, service, or a section with origins',
    })
    .optional(),
  allowFrom: someOf(network).optional(),
  maxBody: size.optional(),
  maxConcurrent: wholeNumber(1).optional(),
  keepCookiePath: flag.optional(),
  requestHeaders: headerRules.optional(),
  responseHeaders: headerRules.optional(),
};
