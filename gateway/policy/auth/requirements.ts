import type { Settings } from '../../config/settings.js';
import type { IndexedOperation, RequiredScheme } from '../../openapi/operation-index.js';

/** Alternatives, of which one must hold in full. With none, nobody gets in. */
export type Requirement = readonly (readonly RequiredScheme[])[];

export const ANY_TOKEN: RequiredScheme = { kind: 'token', scopes: [] };

export function anyApiKey({ apiKeyHeader }: Settings['auth']): RequiredScheme {
  return { kind: 'apiKey', scopes: [], key: { in: 'header', name: apiKeyHeader } };
}

/** Any credentials that the gateway can check: what `auth: spec` asks for where no document speaks. */
export function anyCredentials(auth: Settings['auth']): Requirement {
  return [[ANY_TOKEN], [anyApiKey(auth)]].filter((schemes) => schemes.every((scheme) => isCheckable(scheme, auth)));
}

/** The operation's own alternatives, less those that the gateway cannot check. */
export function requirementOf({ security }: IndexedOperation, auth: Settings['auth']): Requirement {
  if (security.length === 0) return [[]];
  return security
    .map((schemes) => schemes.map((scheme) => (standsForToken(scheme, auth) ? { ...scheme, ...TOKEN } : scheme)))
    .filter((schemes) => schemes.every((scheme) => isCheckable(scheme, auth)));
}

const TOKEN = { kind: 'token' } as const;
const hasApiKeys = ({ apiKeys }: Settings['auth']): boolean => Object.keys(apiKeys).length > 0;

/** Swagger 2.0 has no bearer scheme, so its documents describe a token as an API key in `Authorization`. */
function standsForToken({ kind, key }: RequiredScheme, auth: Settings['auth']): boolean {
  return kind === 'apiKey' && key?.in === 'header' && /^authorization$/i.test(key.name) && auth.jwt !== undefined;
}

function isCheckable({ kind, scopes, key }: RequiredScheme, auth: Settings['auth']): boolean {
  if (kind === 'token') return auth.jwt !== undefined;
  return kind === 'apiKey' && key !== undefined && scopes.length === 0 && hasApiKeys(auth);
}
