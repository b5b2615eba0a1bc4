import { isLoopbackHost } from '../../common/listen.js';
import { isOwnPath, isUnder } from '../../routing/own-paths.js';
import type { Target } from '../../routing/route.js';
import type { Passage } from '../passage.js';

/** Origin, path and the rest. `URL` would re-encode the last two. */
const REFERENCE = /^((?:https?:)?\/\/[^/?#]*)?([^?#]*)(.*)$/is;

/** Where the client finds what a service's `Location` names. Other sites and relative references stay as they are. */
export function publicLocation(location: string, passage: Passage): string {
  const [, origin, path = '', rest = ''] = REFERENCE.exec(location) ?? [];
  if (origin === undefined) return path.startsWith('/') ? locationPath(path, passage) + rest : location;
  const { caller } = passage.exchange;
  const url = URL.parse(origin, `${caller.proto}://gateway`);
  if (url === null) return location;
  if (passage.route.targets.some((target) => isAddressOf(target, url)))
    return locationPath(path || '/', passage, true) + rest;
  const isGateway = url.host === URL.parse(`${url.protocol}//${caller.host}`)?.host;
  return isGateway && !leadsElsewhere(path, passage) ? origin + locationPath(path || '/', passage) + rest : location;
}

export function publicCookie(cookie: string, passage: Passage): string {
  const [pair = '', ...attributes] = cookie.split(';');
  // Browsers refuse a `__Host-` cookie with any path but `/`.
  if (/^\s*__Host-/i.test(pair)) return cookie;
  const rewritten = attributes.flatMap((attribute) => {
    const [, lead, path] = /^(\s*path\s*=\s*)(\/.*)$/is.exec(attribute) ?? [];
    if (path !== undefined) return [lead + cookiePath(path.trimEnd(), passage)];
    return isInstanceDomain(attribute, passage) ? [] : [attribute];
  });
  return [pair, ...rewritten].join(';');
}

function locationPath(path: string, passage: Passage, namesInstance = false): string {
  const { prefix, route, upstreamPath } = passage;
  const { basePath } = route;
  const twice = prefix + basePath;
  // A service at `/orders` may have an `/orders` of its own, as it shows by answering there. If its base path is
  // `/orders` too, its own address shows that as well, since it then heeds no forwarding header.
  const hasPrefixItself = isUnder(upstreamPath, twice) || (namesInstance && basePath === prefix);
  const isOwn = hasPrefixItself && isUnder(path, basePath) && !isUnder(path, prefix + twice);
  const mapped = isOwn ? prefix + path.slice(basePath.length) : publicPath(path, passage);
  // A browser would read what follows two slashes as a host.
  return /^\/[/\\]/.test(mapped) ? `/.${mapped}` : mapped;
}

function cookiePath(path: string, passage: Passage): string {
  const coversService = isUnder(passage.route.basePath, path.replace(/\/$/, ''));
  return coversService ? passage.prefix || '/' : publicPath(path, passage);
}

/**
 * A service may ignore `X-Forwarded-Prefix`, put it before its base path, put it in place of that as Spring does,
 * or know its route's prefix from its own settings. The longest lead that fits tells which.
 */
function publicPath(path: string, { prefix, route }: Passage): string {
  const leads = [prefix + route.basePath, prefix, route.basePath, route.prefix];
  const length = Math.max(...leads.map((lead) => (isUnder(path, lead) ? lead.length : 0)));
  return prefix + path.slice(length) || '/';
}

/** A full URL of the gateway may name another service on purpose, such as the one that signs users in. */
function leadsElsewhere(path: string, { prefix, route, table }: Passage): boolean {
  const outer = prefix.slice(0, prefix.length - route.prefix.length);
  if (!isUnder(path, outer) || (route.basePath !== '' && isUnder(path, route.basePath))) return false;
  const inner = path.slice(outer.length);
  const owner = table.find?.(inner)?.route;
  return isOwnPath(inner) || (owner !== undefined && owner.prefix !== '' && owner.group !== route.group);
}

function isAddressOf({ host, port }: Target, url: URL): boolean {
  if (port !== (Number(url.port) || (url.protocol === 'https:' ? 443 : 80))) return false;
  const named = url.hostname.replace(/^\[|\]$/g, '');
  return named === host.toLowerCase() || named === '0.0.0.0' || (isLoopbackHost(named) && isLoopbackHost(host));
}

/** A browser would drop a cookie for a domain that it did not call. */
function isInstanceDomain(attribute: string, { route, exchange }: Passage): boolean {
  const domain = /^\s*domain\s*=\s*\.?(\S+)/i.exec(attribute)?.[1]?.toLowerCase();
  if (domain === undefined || domain === exchange.caller.host.replace(/:\d*$/, '').toLowerCase()) return false;
  return route.targets.some(({ host }) => host.toLowerCase() === domain);
}
