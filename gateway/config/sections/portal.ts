import { z } from 'zod';
import { flag, httpUrl, listOf, text } from '../values.js';

export const portalSection = z.strictObject({
  title: text.default('Specgate'),
  logo: text.optional(),
  css: listOf(text).default([]),
  scripts: listOf(text).default([]),
  swaggerUi: z.record(z.string(), z.json()).default({}),
  persistAuthorization: flag.default(false),
  tokenOrigins: listOf(httpUrl).default([]),
  login: z.strictObject({ operation: text, tokenPath: text, scheme: text.default('bearerAuth') }).optional(),
  oauth: z.strictObject({ clientId: text, scopes: listOf(text).default([]) }).optional(),
});
