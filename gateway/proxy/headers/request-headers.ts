import type { Pass } from '../guard.js';
import type { Passage } from '../passage.js';
import type { RawHeaders } from '../transports/transport.js';
import { HOP_BY_HOP, namedBy, withoutNames } from './hop-by-hop.js';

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

export function requestHeaders(passage: Passage, instanceAuthority: string): RawHeaders {
  const { exchange, prefix } = passage;
  const { ids, setup, caller, pass } = exchange;
  const headers = ['Host', setup.settings.proxy.preserveHost ? caller.host : instanceAuthority];
  copyFromClient(passage, headers);
  headers.push('x-forwarded-for', caller.chain, 'x-forwarded-proto', caller.proto);
  headers.push('x-forwarded-host', caller.host, 'x-forwarded-port', String(caller.port));
  if (prefix !== '') headers.push('x-forwarded-prefix', prefix);
  headers.push('x-request-id', ids.requestId, 'traceparent', ids.traceparent);
  if (pass?.requestHeaders !== undefined) headers.push(...Object.entries(pass.requestHeaders).flat());
  addFraming(passage, headers);
  return headers;
}

/** Some servers merge trailers into the headers, so a trailer may not say what a header could not. */
export function requestTrailers(passage: Passage): RawHeaders {
  const { rawTrailers } = passage.exchange.message;
  return withoutNames(rawTrailers, (name) => name === 'authorization' || isWithheld(name, passage));
}

function copyFromClient(passage: Passage, headers: RawHeaders): void {
  const { message, ids } = passage.exchange;
  const { rawHeaders, headers: parsed } = message;
  const hopByHop = namedBy(parsed.connection);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const spelling = rawHeaders[index] ?? '';
    const value = rawHeaders[index + 1] ?? '';
    const name = spelling.toLowerCase();
    if (isWithheld(name, passage) || hopByHop?.includes(name)) continue;
    // The guard judged the first of these, and a service might read the last.
    if ((name === 'authorization' || name === 'content-type') && value !== parsed[name]) continue;
    if (name === 'tracestate' && parsed.traceparent !== ids.traceparent) continue;
    headers.push(spelling, value);
  }
}

function isWithheld(name: string, { exchange: { caller, pass } }: Passage): boolean {
  if (NOT_COPIED.has(name)) return true;
  // To CGI and its heirs, `X_Forwarded_For` is `X-Forwarded-For`.
  const dashed = withDashes(name);
  if (dashed !== name && NOT_COPIED.has(dashed)) return true;
  if (!caller.viaTrustedProxy && tellsOfCaller(dashed)) return true;
  return pass !== undefined && isTakenByGuard(dashed, pass);
}

const withDashes = (name: string): string => (name.includes('_') ? name.replaceAll('_', '-') : name);

function tellsOfCaller(name: string): boolean {
  return name.startsWith('x-forwarded') || FROM_PROXIES_ONLY.has(name);
}

function isTakenByGuard(dashed: string, { dropRequestHeaders = [], requestHeaders: added = {} }: Pass): boolean {
  const isSame = (name: string): boolean => withDashes(name) === dashed;
  return dropRequestHeaders.some(isSame) || Object.keys(added).some(isSame);
}

/**
 * Written from how the body was parsed, so that no header can make the service read it differently (RFC 9112, 11.2).
 * It comes last because Node re-encodes a Content-Disposition that follows a Content-Length.
 */
function addFraming({ exchange }: Passage, headers: RawHeaders): void {
  const { body, message } = exchange;
  const { 'content-length': length, trailer } = message.headers;
  if (exchange.isWebSocket) {
    headers.push('Connection', 'Upgrade', 'Upgrade', 'websocket');
    return;
  }
  if (body?.awaitsInvitation) headers.push('Expect', '100-continue');
  if (body?.isChunked) {
    if (trailer !== undefined) headers.push('Trailer', trailer);
    headers.push('Transfer-Encoding', 'chunked');
  } else if (length !== undefined || !USUALLY_BODILESS.has(exchange.method)) {
    headers.push('Content-Length', length ?? '0');
  }
}
