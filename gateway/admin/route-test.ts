import { parseRequestTarget } from '../proxy/request-target.js';
import { isOwnPath, isUnder } from '../routing/own-paths.js';
import type { Route } from '../routing/route.js';
import { createRouter, upstreamPath } from '../routing/router.js';

export type Outcome =
  | { readonly kind: 'refused'; readonly detail: string }
  | { readonly kind: 'own' | 'unrouted'; readonly path: string }
  | { readonly kind: 'routed'; readonly route: Route; readonly upstream: string };

/** Where a request for `typed`, a URL or a path, would go. Nothing is sent. */
export function testRoute(typed: string, routes: readonly Route[], publicUrl: string | undefined): Outcome {
  const target = parseRequestTarget(asTarget(typed, publicUrl));
  if (!('path' in target)) return { kind: 'refused', detail: target.detail };
  const { path, query } = target;
  if (isOwnPath(path)) return { kind: 'own', path };
  const route = createRouter(routes)(path);
  return route ? { kind: 'routed', route, upstream: upstreamPath(route, path) + query } : { kind: 'unrouted', path };
}

/** What the gateway would receive: no fragment, and no stage prefix, which the proxy in front takes off. */
function asTarget(typed: string, publicUrl: string | undefined): string {
  const url = typed.trim().replace(/#.*/s, '');
  if (publicUrl && isUnder(url.replace(/\?.*/s, ''), publicUrl))
    return url.slice(publicUrl.length).replace(/^\/?/, '/');
  if (/^(\/|https?:\/\/)/i.test(url)) return url;
  const startsWithHost = /^(localhost|[^/?]*[.:][^/?]*)\//.test(url);
  return startsWithHost ? `http://${url}` : `/${url}`;
}
