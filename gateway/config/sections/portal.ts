import * as z from 'zod';
import { flag, httpUrl, listOf, text } from './values.js';

/** These choose what is loaded and where it is drawn, or take functions, which YAML cannot hold. */
const RESERVED_OPTIONS =
  /^(urls?|spec|configUrl|queryConfigEnabled|dom_id|domNode|layout|plugins|presets|\w+Interceptor)$/;

const swaggerUiOptions = z.record(z.string(), z.json()).superRefine((options, context) => {
  for (const key of Object.keys(options).filter((name) => RESERVED_OPTIONS.test(name))) {
    context.addIssue({ code: 'custom', path: [key], message: 'the portal sets this option itself, so leave it out' });
  }
});

export const portalSection = z.strictObject({
  title: text.default('Specgate'),
  logo: text.optional(),
  css: listOf(text).default([]),
  scripts: listOf(text).default([]),
  swaggerUi: swaggerUiOptions.default({}),
  persistAuthorization: flag.default(false),
  tokenOrigins: listOf(httpUrl).default([]),
  login: z.strictObject({ operation: text, tokenPath: text, scheme: text.default('bearerAuth') }).optional(),
  oauth: z.strictObject({ clientId: text, scopes: listOf(text).default([]) }).optional(),
});
