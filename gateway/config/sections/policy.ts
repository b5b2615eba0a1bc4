import { z } from 'zod';
import { duration, flag, headerName, httpUrl, listOf, size, text, wholeNumber } from '../values.js';

export const authSection = z.strictObject({
  jwt: z
    .strictObject({
      jwksUrl: httpUrl.optional(),
      key: text.optional(),
      issuer: listOf(text).optional(),
      audience: listOf(text).optional(),
      algorithms: listOf(text).optional(),
      clockTolerance: duration(0).prefault('5s'),
      claimHeaders: z.record(z.string(), headerName).default({}),
    })
    .optional(),
  apiKeys: z.record(z.string(), text).default({}),
  apiKeyHeader: headerName.default('x-api-key'),
});

export const redisSection = z.strictObject({
  url: z.url({ protocol: /^rediss?$/, error: 'expected a redis:// or rediss:// URL' }).optional(),
});

/** Set for one service under `services`, or for all under `defaults`. No key has a default of its own. */
export const policyKeys = {
  auth: z.enum(['none', 'jwt', 'spec', 'apiKey']).optional(),
  validateRequests: flag.optional(),
  maxValidatedBody: size.optional(),
  documentedOnly: flag.optional(),
  exposeActuator: flag.optional(),
  rateLimit: z
    .union([
      z.literal(false),
      z.strictObject({
        requests: wholeNumber(1),
        per: duration(),
        by: z.enum(['address', 'key', 'subject']).default('address'),
      }),
    ])
    .optional(),
  cors: z
    .union([
      z.literal(false),
      z.strictObject({
        origins: listOf(text),
        credentials: flag.default(false),
        exposeHeaders: listOf(headerName).default([]),
        maxAge: duration(0).prefault('10m'),
      }),
    ])
    .optional(),
};
