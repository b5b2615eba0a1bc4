import type { IncomingMessage } from 'node:http';
import { hasBody } from '../../common/body-source.js';
import type { Cors } from '../../model/service-settings.js';
import { matchesWildcard } from '../../openapi/path-pattern.js';
import { NO_ROUTE } from '../../proxy/guard.js';
import { RevisionMatch } from '../paths/revision-match.js';
import type { PolicyStep, StepSetup } from './step.js';

type Headers = Record<string, string>;

const SERVICE_HEADERS = ['access-control-allow-origin', 'access-control-allow-credentials'];
const GATEWAY_HEADERS = ['retry-after', 'www-authenticate', 'x-request-id'];
const PREFLIGHT_VARY = 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers';

export const isPreflight = ({ method, headers }: IncomingMessage): boolean =>
  method === 'OPTIONS' && headers.origin !== undefined && headers['access-control-request-method'] !== undefined;

export function allowingWhatIsAsked({ headers }: IncomingMessage): Headers {
  const { 'access-control-request-method': method = '', 'access-control-request-headers': asked } = headers;
  return { 'access-control-allow-methods': method, ...(asked && { 'access-control-allow-headers': asked }) };
}

/** Puts the gateway's CORS headers in place of the service's, on refusals too. */
export function corsHeadersStep({ service }: StepSetup): PolicyStep | undefined {
  const { cors } = service.settings;
  if (typeof cors !== 'object') return undefined;
  const exposed = [...new Set([...cors.exposeHeaders, ...GATEWAY_HEADERS])].join(', ');
  return {
    onRequest(context) {
      const { request, responseHeaders = {}, dropResponseHeaders = [] } = context;
      if (isPreflight(request.message)) return undefined;
      const grant = grantTo(request.message.headers.origin, cors);
      const vary = responseHeaders.vary === undefined ? 'Origin' : `${responseHeaders.vary}, Origin`;
      context.responseHeaders = {
        ...responseHeaders,
        ...grant,
        ...(grant && { 'access-control-expose-headers': exposed }),
        vary,
      };
      context.dropResponseHeaders = [...dropResponseHeaders, ...SERVICE_HEADERS];
      return undefined;
    },
  };
}

/** Answers preflights, which browsers send with no credentials. */
export function corsPreflightStep({ service }: StepSetup): PolicyStep | undefined {
  const { cors } = service.settings;
  if (typeof cors !== 'object') return undefined;
  return {
    onRequest({ request: { message } }) {
      if (!isPreflight(message)) return undefined;
      const grant = grantTo(message.headers.origin, cors);
      const vary = PREFLIGHT_VARY;
      if (!grant)
        return { status: 403, detail: 'This origin may not call this service from a browser.', headers: { vary } };
      const headers = {
        ...grant,
        ...allowingWhatIsAsked(message),
        'access-control-max-age': String(Math.floor(cors.maxAge / 1000)),
        vary,
      };
      return { status: 204, headers };
    },
  };
}

/**
 * Under `cors: service`, lets preflights through with no credentials. Anyone can forge one, and some handlers ignore
 * the method. So one with a body or a method override is an ordinary request, and the reply loses its body.
 */
export function servicePreflightStep({ service: { settings } }: StepSetup): PolicyStep | undefined {
  if (settings.cors !== 'service') return undefined;
  return {
    onRequest(context) {
      const { request, revisions } = context;
      const { message } = request;
      if (!revisions || !isPreflight(message) || hasBody(message) || revisions.current.methods.length > 1)
        return undefined;
      const asked = [String(message.headers['access-control-request-method']).toUpperCase()];
      const hides = ({ paths }: RevisionMatch): boolean => new RevisionMatch(paths, request, asked).isHidden;
      context.isOpen = true;
      context.withholdsReplyBody = true;
      return hides(revisions.current) ? NO_ROUTE : revisions.drop((match) => (hides(match) ? NO_ROUTE : undefined));
    },
  };
}

function grantTo(origin: string | undefined, { origins, credentials }: Cors): Headers | undefined {
  if (origins.includes('*')) return { 'access-control-allow-origin': '*' };
  if (origin === undefined || !isAllowed(origins, origin)) return undefined;
  return { 'access-control-allow-origin': origin, ...(credentials && { 'access-control-allow-credentials': 'true' }) };
}

function isAllowed(origins: readonly string[], origin: string): boolean {
  const given = origin.toLowerCase();
  // Without this, a wildcard would match across `https://evil.test/.example.com`.
  if (!/^[a-z][a-z\d+.-]*:\/\/[\w.:[\]-]+$/.test(given)) return false;
  return origins.some((allowed) => matchesWildcard(allowed, given));
}
