import * as z from 'zod';
import { HOST_RULE } from '../../common/route-syntax.js';
import { routeHost } from './services.js';
import { duration, flag, headerValue, httpUrl, listOf, text } from './values.js';

// Consul's own tools accept `host:port` with no scheme.
const agentAddress = z
  .string()
  .transform((address) => (address.includes('://') ? address : `http://${address}`).trim())
  .refine((address) => /^unix:\/\/./.test(address) || httpUrl.safeParse(address).success, {
    error: 'expected an http://, https:// or unix:// URL',
  });

const consulOptions = z.strictObject({
  enabled: flag.default(true),
  address: listOf(agentAddress)
    .refine((addresses) => addresses.length > 0, { error: 'needs at least one address' })
    .prefault('http://127.0.0.1:8500'),
  token: headerValue.optional(),
  tokenFile: text.optional(),
  datacenter: text.optional(),
  namespace: text.optional(),
  caFile: text.optional(),
  caPath: text.optional(),
  certFile: text.optional(),
  keyFile: text.optional(),
  tlsServerName: text.optional(),
  verifyTls: flag.default(true),
  settingsKey: text.optional(),
  restartGrace: duration(0).optional(),
});

type ConsulInput = false | string | string[] | z.input<typeof consulOptions>;

/** `consul: URL` is short for `consul: { enabled: true, address: URL }`, and `consul: false` for `{ enabled: false }`. */
export function expandConsulShorthand<Value>(value: Value): Value | { enabled: boolean; address?: Value } {
  const isText = typeof value === 'string' || Array.isArray(value);
  if (value === false || (isText && String(value) === 'false')) return { enabled: false };
  return isText ? { enabled: true, address: value } : value;
}

export const consulSection = z.preprocess((value: ConsulInput) => expandConsulShorthand(value), consulOptions);

export const discoverySection = z.strictObject({
  include: listOf(text).default([]),
  tags: listOf(z.enum(['fabio', 'traefik'])).default([]),
  entryPoints: listOf(text).default([]),
  hosts: listOf(z.union([z.literal('*'), routeHost], { error: `expected *, or ${HOST_RULE}` })).default([]),
  routeByName: flag.default(false),
});
