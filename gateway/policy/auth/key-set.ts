import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose';
import { messageOf } from '../../common/errors.js';
import type { Eventual } from '../../common/eventual.js';
import { createHttpClient, type HttpClient } from '../../common/http-client.js';
import { lazyImport } from '../../common/lazy.js';
import type { Logger } from '../../common/log.js';
import { createProblemTracker } from '../../common/problem-log.js';
import type { Problem } from '../../model/problem.js';

export interface KeySet {
  /** Undefined if no keys can be had. The same function for as long as the keys stay the same. */
  current(): Eventual<JWTVerifyGetKey | undefined>;
  /** For a token that no key fits. Undefined if the provider cannot be asked, so that nobody can tell. */
  renewed(): Promise<JWTVerifyGetKey | undefined>;
  problems(): Problem[];
}

const UNAVAILABLE = 'jwks-unavailable';
const REFRESH_AFTER = 5 * 60_000;
const DISCARD_AFTER = 60 * 60_000;
const COOL_DOWN = 5000;
const RETRY_AFTER = 1000;
const FETCH_TIMEOUT = 5000;
const MAX_BYTES = 1024 ** 2;

export const loadJose = lazyImport(() => import('jose'));

/** jose's own remote set asks a failing provider on every request, and gives up its keys while it does. */
export function createKeySet(url: string, log: Logger): KeySet {
  const problems = createProblemTracker(log);
  const client = createHttpClient();
  let held: { keys: JWTVerifyGetKey; text: string; at: number } | undefined;
  let pending: Promise<void> | undefined;
  let retryAt = 0;
  let renewAt = 0;

  const age = (): number => (held ? performance.now() - held.at : Number.POSITIVE_INFINITY);
  async function load(): Promise<void> {
    try {
      const [{ createLocalJWKSet }, text] = await Promise.all([loadJose(), download(client, url)]);
      const keys = held?.text === text ? held.keys : createLocalJWKSet(parseKeySet(text));
      held = { keys, text, at: performance.now() };
      problems.clear(UNAVAILABLE, 'The signing keys can be read again.');
    } catch (error) {
      retryAt = performance.now() + RETRY_AFTER;
      problems.raise(unavailable(error));
    }
  }
  function refresh(): Promise<void> | undefined {
    if (performance.now() >= retryAt) {
      pending ??= load().finally(() => {
        pending = undefined;
      });
    }
    return pending;
  }
  return {
    current() {
      const heldFor = age();
      if (heldFor > DISCARD_AFTER) return refresh()?.then(() => (age() > DISCARD_AFTER ? undefined : held?.keys));
      // After a failure too, or its problem would outlast it for as long as every token fits a key held.
      if (heldFor > REFRESH_AFTER || problems.has(UNAVAILABLE)) void refresh();
      return held?.keys;
    },
    async renewed() {
      if (performance.now() >= renewAt) {
        renewAt = performance.now() + COOL_DOWN;
        void refresh();
      }
      await pending;
      return problems.has(UNAVAILABLE) ? undefined : held?.keys;
    },
    problems: problems.list,
  };
}

async function download(client: HttpClient, url: string): Promise<string> {
  const headers = { accept: 'application/jwk-set+json, application/json' };
  const { status, body } = await client.send(url, { headers, maxBytes: MAX_BYTES, timeout: FETCH_TIMEOUT });
  if (status !== 200) throw new Error(`status ${status}`);
  if (!body) throw new Error('the reply is larger than the limit of 1 MB');
  return body.toString();
}

function parseKeySet(text: string): JSONWebKeySet {
  try {
    const set = JSON.parse(text);
    if (Array.isArray(set.keys)) return set;
  } catch {
    // Reported below, without the text.
  }
  throw new Error('the reply is not a JSON Web Key Set');
}

/** The URL stays out of it, as its query may hold a secret. */
function unavailable(error: unknown): Problem {
  return {
    code: UNAVAILABLE,
    message: `The signing keys cannot be read from auth.jwt.jwksUrl (${messageOf(error)}).`,
    remedy: 'Check the URL and the identity provider. Tokens that no key held fits are answered with 503 meanwhile.',
  };
}
