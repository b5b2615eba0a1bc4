import { HOP_BY_HOP, namedBy, type RawHeaders, withoutNames } from '../common/raw-headers.js';
import type { RoutedRequest } from './exchange.js';
import type { Verdict } from './guard.js';

const FORWARDING = ['for', 'proto', 'host', 'port', 'prefix'].map((name) => `x-forwarded-${name}`);
/** Dropped, or written anew by the gateway. */
const NOT_COPIED = new Set([
  ...HOP_BY_HOP,
  ...FORWARDING,
  ...['host', 'content-length', 'expect', 'trailer', 'traceparent', 'x-request-id'],
]);
/** Some PHP frameworks route by the last two in place of the path, which would lead past a guard. */
const FROM_PROXIES_ONLY = new Set(['forwarded', 'x-real-ip', 'x-original-url', 'x-rewrite-url']);
/** Node would send the other methods chunked when they have no length. */
const USUALLY_BODILESS = new Set(['GET', 'HEAD', 'DELETE', 'OPTIONS', 'TRACE']);

export function requestHeaders(routed: RoutedRequest, instanceAuthority: string, traceparent?: string): RawHeaders {
  const { exchange, prefix } = routed;
  const { ids, setup, caller, verdict } = exchange;
  const { hostHeader, preserveHost = setup.settings.proxy.preserveHost } = routed.route;
  const headers = ['Host', hostHeader ?? (preserveHost ? caller.host : instanceAuthority)];
  copyFromClient(routed, headers);
  headers.push('x-forwarded-for', caller.chain, 'x-forwarded-proto', caller.proto);
  headers.push('x-forwarded-host', caller.host, 'x-forwarded-port', String(caller.port));
  if (prefix !== '') headers.push('x-forwarded-prefix', prefix);
  headers.push('x-request-id', ids.requestId, 'traceparent', traceparent ?? ids.traceparent);
  if (verdict?.requestHeaders !== undefined) headers.push(...Object.entries(verdict.requestHeaders).flat());
  addFraming(routed, headers);
  return headers;
}

/** Some servers merge trailers into the headers, so they are filtered as headers are. */
export function requestTrailers(routed: RoutedRequest): RawHeaders {
  const { rawTrailers } = routed.exchange.message;
  return withoutNames(rawTrailers, (name) => name === 'authorization' || isWithheld(name, routed));
}

function copyFromClient(routed: RoutedRequest, headers: RawHeaders): void {
  const { message, ids } = routed.exchange;
  const { rawHeaders, headers: parsed } = message;
  const hopByHop = namedBy(parsed.connection);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const spelling = rawHeaders[index] ?? '';
    const value = rawHeaders[index + 1] ?? '';
    const name = spelling.toLowerCase();
    if (isWithheld(name, routed) || hopByHop?.includes(name)) continue;
    // The guard checked the first of these, and a service might read the last.
    if ((name === 'authorization' || name === 'content-type') && value !== parsed[name]) continue;
    if (name === 'tracestate' && parsed.traceparent !== ids.traceparent) continue;
    headers.push(spelling, value);
  }
}

function isWithheld(name: string, { exchange: { caller, verdict } }: RoutedRequest): boolean {
  if (NOT_COPIED.has(name)) return true;
  // CGI, WSGI and PHP read `X_Forwarded_For` as `X-Forwarded-For`.
  const dashed = withDashes(name);
  if (dashed !== name && NOT_COPIED.has(dashed)) return true;
  if (!caller.viaTrustedProxy && isForwardingHeader(dashed)) return true;
  return verdict !== undefined && isSetOrDroppedByGuard(dashed, verdict);
}

const withDashes = (name: string): string => (name.includes('_') ? name.replaceAll('_', '-') : name);

function isForwardingHeader(name: string): boolean {
  return name.startsWith('x-forwarded') || FROM_PROXIES_ONLY.has(name);
}

function isSetOrDroppedByGuard(
  dashed: string,
  { dropRequestHeaders: dropped, requestHeaders: added }: Verdict,
): boolean {
  const isSame = (name: string): boolean => withDashes(name) === dashed;
  return dropped?.some(isSame) || (added !== undefined && Object.keys(added).some(isSame));
}

/**
 * Written from how the body was parsed, so that no header can make the service read it differently (RFC 9112, 11.2).
 * It comes last because Node re-encodes a Content-Disposition that follows a Content-Length.
 */
function addFraming({ exchange }: RoutedRequest, headers: RawHeaders): void {
  const { body, message } = exchange;
  const { 'content-length': length, trailer } = message.headers;
  if (exchange.isWebSocket) {
    headers.push('Connection', 'Upgrade', 'Upgrade', 'websocket');
    return;
  }
  if (body?.expectsContinue) headers.push('Expect', '100-continue');
  if (body?.isChunked) {
    if (trailer !== undefined) headers.push('Trailer', trailer);
    headers.push('Transfer-Encoding', 'chunked');
  } else if (length !== undefined || !USUALLY_BODILESS.has(exchange.method)) {
    headers.push('Content-Length', length ?? '0');
  }
}
