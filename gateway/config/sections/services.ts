import * as z from 'zod';
import {
  HOST_RULE,
  MAX_ROUTES,
  MOUNT_PATH_RULE,
  mountPathOf,
  parseRoute,
  ROUTE_RULE,
  routeHostOf,
} from '../../common/route-syntax.js';
import { policyKeys } from './policy.js';
import { balance } from './proxy.js';
import { duration, flag, headerName, headerValue, httpUrl, listOf, pathPattern, text } from './values.js';

export const defaultsSection = z.strictObject({
  ...policyKeys,
  specHeaders: z.record(headerName, headerValue).optional(),
});

/** Text that `parse` accepts, in the form that it gives. */
function parsedBy<Value>(parse: (text: string) => Value | undefined, rule: string): z.ZodType<Value, string> {
  return z.string().transform((written, { issues }) => {
    const value = parse(written);
    if (value === undefined) issues.push({ code: 'custom', message: `expected ${rule}`, input: written });
    return value ?? z.NEVER;
  });
}

export const routeHost = parsedBy(routeHostOf, HOST_RULE);
const mountPath = parsedBy(mountPathOf, MOUNT_PATH_RULE);
const routeKeys = z.strictObject(
  { host: routeHost.optional(), prefix: mountPath.prefault('/'), basePath: mountPath.optional() },
  {
    error: ({ code }) => (code === 'invalid_type' ? `expected host, prefix and basePath, or ${ROUTE_RULE}` : undefined),
  },
);
const route = z.preprocess(
  (value: string | z.input<typeof routeKeys>) => (typeof value === 'string' ? (parseRoute(value) ?? value) : value),
  routeKeys,
);

const instanceUrl = httpUrl.refine(
  (url) => !/[@?#]/.test(url) && mountPathOf(URL.parse(url)?.pathname ?? '') !== undefined,
  { error: 'expected a URL with no credentials, query or wildcard, such as http://10.0.0.5:8080' },
);

export const serviceSection = defaultsSection.extend({
  urls: listOf(instanceUrl)
    .refine((urls) => urls.length > 0, { error: 'needs at least one URL' })
    .optional(),
  health: pathPattern.optional(),
  routes: listOf(route)
    .refine(({ length }) => length > 0 && length <= MAX_ROUTES, { error: `expected 1 to ${MAX_ROUTES} routes` })
    .optional(),
  ignoreTags: flag.optional(),
  prefix: text.optional(),
  basePath: z.string().optional(),
  spec: text.optional(),
  specBase: z.string().optional(),
  specFile: text.optional(),
  responseTimeout: duration().optional(),
  balance: balance.optional(),
});
