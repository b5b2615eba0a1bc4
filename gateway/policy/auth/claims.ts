import { getOwn, isObject, type Json, stringOf, stringsOf } from '../../openapi/json.js';
import { valueAt } from '../../openapi/pointer.js';

/** What a valid token says of its bearer. */
export interface Identity {
  /** Unique across issuers. */
  readonly subject: string | undefined;
  /** The application that the token was issued to. */
  readonly client: string | undefined;
  readonly scopes: ReadonlySet<string>;
  /** The chosen claims, as headers for the service. Undefined if it has none of them. */
  readonly headers: Readonly<Record<string, string>> | undefined;
}

interface ClaimSettings {
  readonly claimHeaders: Readonly<Record<string, string>>;
  readonly scopeClaims: readonly string[];
  readonly scopePrefix?: string | undefined;
}

export function identityOf(claims: unknown, { claimHeaders, scopeClaims, scopePrefix }: ClaimSettings): Identity {
  const claimOf = (name: string): Json | undefined =>
    isObject(claims) ? (getOwn(claims, name) ?? valueAt(claims, name.split('.'))) : undefined;
  const scopesIn = (claim: Json | undefined): string[] =>
    typeof claim === 'string' ? claim.split(' ') : stringsOf(claim);
  const headers = Object.entries(claimHeaders).flatMap(([name, header]) => {
    const claim = claimOf(name) ?? null;
    return claim === null ? [] : [[header, headerText(claim)]];
  });
  const scopes = scopeClaims.map(claimOf).flatMap(scopesIn);
  const subject = claimOf('sub') ?? null;
  return {
    subject: subject === null ? undefined : JSON.stringify([claimOf('iss'), subject]),
    client: stringOf(claimOf('azp')) || stringOf(claimOf('client_id')) || undefined,
    scopes: new Set(scopePrefix === undefined ? scopes : [...scopes, ...scopes.map((scope) => scopePrefix + scope)]),
    headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
  };
}

/** Percent-encoded where need be, so that no value can break a header, and no two values become the same one. */
function headerText(claim: Json): string {
  if (Array.isArray(claim)) return claim.map((item) => singleText(item).replaceAll(',', '%2C')).join(',');
  return singleText(claim);
}

function singleText(claim: Json): string {
  const text = typeof claim === 'string' ? claim : JSON.stringify(claim);
  return text.replace(/[^ -$&-~]+|^ | $/g, (run) =>
    Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}
