import type { IncomingMessage } from 'node:http';
import type { Eventual } from '../../common/eventual.js';
import { percentDecoded } from '../../common/percent-decoding.js';
import type { Refusal } from '../../common/problem-details.js';
import type { RequiredScheme } from '../../openapi/operation-index.js';
import { bearerTokenIn, cookieValues } from './credentials.js';
import type { Requirement } from './requirements.js';
import type { TokenCheck, TokenChecker } from './tokens.js';

/** What a request shows for itself. */
export interface Shown {
  readonly token: TokenCheck | undefined;
  /** The name of the valid API key that is where the scheme says. */
  keyName(scheme: RequiredScheme): string | undefined;
}

const REALM = 'realm="api"';

export const KEYS_UNAVAILABLE: Refusal = {
  status: 503,
  detail: 'The keys needed to check the token cannot be read at the moment.',
  headers: { 'retry-after': '5' },
};

export const UNCHECKABLE: Refusal = {
  status: 403,
  detail: 'This request needs credentials of a kind that the gateway is not set up to check.',
};

export function checkToken(message: IncomingMessage, tokens?: TokenChecker): Eventual<TokenCheck | undefined> {
  const token = bearerTokenIn(message.headers.authorization);
  return token === undefined ? undefined : tokens?.check(token);
}

/** Undefined unless there is exactly one, since a service might go by another than the gateway does. */
export function apiKeyIn(message: IncomingMessage, query: string, { key }: RequiredScheme): string | undefined {
  if (!key) return undefined;
  let values: string[];
  if (key.in === 'query') values = new URLSearchParams(query).getAll(key.name);
  else if (key.in === 'cookie') values = cookieValues(message, key.name).map(percentDecoded);
  else values = message.headersDistinct[key.name.toLowerCase()] ?? [];
  return values.length === 1 ? values[0] : undefined;
}

/** Undefined if the requirement is met. Otherwise the answer that RFC 6750, 3.1 asks for. */
export function refusalFor(requirement: Requirement, shown: Shown): Refusal | undefined {
  const { token } = shown;
  const isPresent = (scheme: RequiredScheme): boolean =>
    scheme.kind === 'token' ? token?.state === 'valid' : shown.keyName(scheme) !== undefined;
  const isGranted = (scope: string): boolean => token?.state === 'valid' && token.identity.scopes.has(scope);
  const isMet = (scheme: RequiredScheme): boolean => isPresent(scheme) && scheme.scopes.every(isGranted);
  if (requirement.some((schemes) => schemes.every(isMet))) return undefined;
  const present = requirement.find((schemes) => schemes.every(isPresent));
  if (present) return lacksScope(present.flatMap(({ scopes }) => scopes));
  if (requirement.length === 0) return UNCHECKABLE;
  const missing = requirement.flat().filter((scheme) => !isPresent(scheme));
  const wantsToken = missing.some(({ kind }) => kind === 'token');
  return wantsToken && token?.state === 'no-keys' ? KEYS_UNAVAILABLE : unauthorized(missing, token);
}

function lacksScope(scopes: readonly string[]): Refusal {
  const challenge = `Bearer ${REALM}, error="insufficient_scope", scope=${quoted(scopes.join(' '))}`;
  const detail = `The token lacks a scope. This operation needs: ${scopes.join(', ')}.`;
  return { status: 403, detail, headers: { 'www-authenticate': challenge } };
}

function unauthorized(missing: readonly RequiredScheme[], token: TokenCheck | undefined): Refusal {
  const fault = token?.state === 'invalid' && missing.some(({ kind }) => kind === 'token') ? token.reason : undefined;
  const bearer = `Bearer ${REALM}${fault ? `, error="invalid_token", error_description=${quoted(fault)}` : ''}`;
  const challenges = missing.map(({ kind }) => (kind === 'token' ? bearer : `ApiKey ${REALM}`));
  const wanted = missing.map(({ kind, key }) =>
    kind === 'token' ? 'a bearer token' : `a valid API key (${key?.in} ${key?.name})`,
  );
  return {
    status: 401,
    detail: fault ?? `The request lacks credentials: ${[...new Set(wanted)].join(', ')}.`,
    headers: { 'www-authenticate': [...new Set(challenges)].join(', ') },
  };
}

/** Scopes come from a service's document, and may hold anything. */
const quoted = (text: string): string => `"${text.slice(0, 1000).replace(/[^ !#-[\]-~]/g, '?')}"`;
