import type { JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { LRUCache } from 'lru-cache';
import { codeOf } from '../../common/errors.js';
import type { Eventual } from '../../common/eventual.js';
import type { Logger } from '../../common/log.js';
import { PUBLIC_KEY_ALGORITHMS, parseKey, SECRET_ALGORITHMS } from '../../config/sections/jwt-key.js';
import type { JwtProvider } from '../../config/sections/policy.js';
import type { Problem } from '../../model/problem.js';
import { type Identity, identityOf } from './claims.js';
import { createKeySet, type KeySet, loadJose } from './key-set.js';

export type TokenCheck =
  | { readonly state: 'valid'; readonly identity: Identity }
  | { readonly state: 'invalid'; readonly reason: string }
  | { readonly state: 'no-keys' };

export interface TokenChecker {
  /** `queryParameter` is where the token stood, if not in the header. */
  check(token: string, queryParameter?: string): Eventual<TokenCheck>;
  problems(): Problem[];
}

const NO_KEYS: TokenCheck = { state: 'no-keys' };
const UNKNOWN_KEY: TokenCheck = { state: 'invalid', reason: 'The token is not signed by a known key.' };
const MALFORMED: TokenCheck = { state: 'invalid', reason: 'The token is not a signed JWT.' };
const UNKNOWN_ISSUER: TokenCheck = { state: 'invalid', reason: 'The token is not from an accepted issuer.' };
const WRONG_AUDIENCE: TokenCheck = { state: 'invalid', reason: 'The token is not for this audience.' };
const NOT_IN_QUERY: TokenCheck = { state: 'invalid', reason: "This issuer's tokens are not taken from the query." };

/** So much of a token's signature tells it from any other, and is quicker to look up than all of it. */
const KEY_LENGTH = 32;

interface Provider {
  readonly jwt: JwtProvider;
  readonly keySet: KeySet;
  readonly options: JWTVerifyOptions;
}

interface VerifiedToken {
  readonly token: string;
  readonly provider: Provider;
  readonly keys: JWTVerifyGetKey;
  readonly expiresAt: number;
  readonly check: TokenCheck;
}

export function createTokenChecker(settings: readonly JwtProvider[], log: Logger): TokenChecker | undefined {
  if (settings.length === 0) return undefined;
  const providers = settings.map((jwt) => createProvider(jwt, log));
  // Checking a signature costs more than proxying a request, and callers send one token many times.
  const verified = new LRUCache<string, VerifiedToken>({
    maxSize: 4 * 1024 ** 2,
    sizeCalculation: ({ token }) => token.length + 200,
  });

  async function checkAnew(token: string, queryParameter: string | undefined): Promise<TokenCheck> {
    const provider = providers.length === 1 ? providers[0] : issuingProviderOf(token, providers);
    if (!provider) return claimedIssuerOf(token) === undefined ? MALFORMED : UNKNOWN_ISSUER;
    if (!takesFrom(provider, queryParameter)) return NOT_IN_QUERY;
    if (!/^[\w-]+\.[\w-]+\.[\w-]+$/.test(token)) return MALFORMED;
    const keys = await provider.keySet.current();
    if (!keys) return NO_KEYS;
    const check = await checkWith(provider, keys, token);
    if (check !== UNKNOWN_KEY) return check;
    const renewed = await provider.keySet.renewed();
    if (!renewed) return NO_KEYS;
    return renewed === keys ? check : checkWith(provider, renewed, token);
  }

  async function checkWith(provider: Provider, keys: JWTVerifyGetKey, token: string): Promise<TokenCheck> {
    const { jwt, options } = provider;
    // Outside the `try`, since a failure to load says nothing of the token.
    await loadJose();
    try {
      const claims = await verify(token, keys, options);
      const audiences = [claims[jwt.audienceClaim]].flat();
      if (jwt.audience && !jwt.audience.some((accepted) => audiences.includes(accepted))) return WRONG_AUDIENCE;
      const check = { state: 'valid', identity: identityOf(claims, jwt) } as const;
      verified.set(token.slice(-KEY_LENGTH), { token, provider, keys, expiresAt: (claims.exp ?? 0) * 1000, check });
      return check;
    } catch (error) {
      return explain(error);
    }
  }

  return {
    check(token, queryParameter) {
      const known = verified.get(token.slice(-KEY_LENGTH));
      const stillHolds =
        known?.token === token &&
        Date.now() < known.expiresAt &&
        takesFrom(known.provider, queryParameter) &&
        known.provider.keySet.current() === known.keys;
      return stillHolds ? known.check : checkAnew(token, queryParameter);
    },
    problems: () => providers.flatMap(({ keySet }) => keySet.problems()),
  };
}

const takesFrom = ({ jwt }: Provider, queryParameter: string | undefined): boolean =>
  queryParameter === undefined || queryParameter === jwt.queryParameter;

/** The token's own `iss` chooses, so no other provider's key is ever tried. */
function issuingProviderOf(token: string, providers: readonly Provider[]): Provider | undefined {
  const issuer = claimedIssuerOf(token);
  return providers.find(({ jwt }) => jwt.issuer?.some((each) => each === issuer));
}

function claimedIssuerOf(token: string): string | undefined {
  try {
    const { iss } = JSON.parse(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString());
    return typeof iss === 'string' ? iss : '';
  } catch {
    return undefined;
  }
}

function createProvider(jwt: JwtProvider, log: Logger): Provider {
  const key = jwt.key === undefined ? undefined : parseKey(jwt.key);
  const keySet = jwt.jwksUrl === undefined ? fixedKeySet(key && (() => key)) : createKeySet(jwt.jwksUrl, log);
  const options: JWTVerifyOptions = {
    issuer: jwt.issuer,
    algorithms: jwt.algorithms ?? [...(key?.type === 'secret' ? SECRET_ALGORITHMS : PUBLIC_KEY_ALGORITHMS)],
    clockTolerance: jwt.clockTolerance / 1000,
    requiredClaims: ['exp'],
  };
  return { jwt, keySet, options };
}

function fixedKeySet(keys: JWTVerifyGetKey | undefined): KeySet {
  return { current: () => keys, renewed: async () => keys, problems: () => [] };
}

async function verify(token: string, keys: JWTVerifyGetKey, options: JWTVerifyOptions): Promise<JWTPayload> {
  const { jwtVerify, errors } = await loadJose();
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    // The token names no key, so each one that could fit is tried.
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

const CLAIM_FAULTS: Readonly<Record<string, string>> = {
  exp: 'The token has no expiry time.',
  nbf: 'The token is not valid yet.',
};

/** In fixed words, because jose's messages can quote the token's header. */
function explain(error: unknown): TokenCheck {
  const invalid = (reason: string): TokenCheck => ({ state: 'invalid', reason });
  switch (codeOf(error)) {
    case 'ERR_JWKS_NO_MATCHING_KEY':
    case 'ERR_JWS_SIGNATURE_VERIFICATION_FAILED':
      return UNKNOWN_KEY;
    case 'ERR_JWT_EXPIRED':
      return invalid('The token has expired.');
    case 'ERR_JOSE_ALG_NOT_ALLOWED':
      return invalid('The token is signed with an algorithm that is not allowed.');
    case 'ERR_JWT_CLAIM_VALIDATION_FAILED': {
      const claim = error instanceof Error && 'claim' in error ? String(error.claim) : '';
      return claim === 'iss' ? UNKNOWN_ISSUER : invalid(CLAIM_FAULTS[claim] ?? 'The token has a malformed claim.');
    }
    default:
      return invalid('The token is malformed, or its algorithm does not fit the key.');
  }
}
