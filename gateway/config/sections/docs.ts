import * as z from 'zod';
import { duration, flag, headerName, httpUrl, listOf, pathPattern, text } from './values.js';

const groupName = z.string().regex(/^(?!swagger-config$)[A-Za-z0-9][\w.-]*$/, {
  error: 'a group name takes letters, digits, ".", "_" and "-", and cannot be swagger-config',
});

const customGroup = z.strictObject({
  title: text.optional(),
  description: text.optional(),
  services: listOf(text).optional(),
  paths: listOf(pathPattern).optional(),
  tags: listOf(text).optional(),
  header: z.strictObject({ name: headerName, value: text }).optional(),
  mediaTypes: listOf(text).optional(),
});

const info = z.strictObject({
  title: text.default('All services'),
  version: text.default('1.0.0'),
  summary: text.optional(),
  description: text.optional(),
  termsOfService: httpUrl.optional(),
  contact: z.strictObject({ name: text.optional(), url: httpUrl.optional(), email: z.email().optional() }).optional(),
  license: z.strictObject({ name: text, url: httpUrl.optional() }).optional(),
});

export const docsSection = z.strictObject({
  access: z.enum(['public', 'protected', 'off']).optional(),
  users: z.record(z.string(), text).default({}),
  ui: flag.default(true),
  refreshInterval: duration().prefault('30s'),
  fetchTimeout: duration().prefault('10s'),
  hide: listOf(pathPattern).default([]),
  groups: z.record(groupName, customGroup).default({}),
  info: info.prefault({}),
  servers: z.array(z.strictObject({ url: text, description: text.optional() })).default([]),
  gatewayErrors: flag.default(false),
});
